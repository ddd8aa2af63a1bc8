/* Snake River with its printed parameters, written for speed: eight scenarios at a time, and each age's
   chain of rates multiplied out before the years begin. */
#include <stddef.h>

#define WIDTH 8
#define AGES 5
#define YEARS 24
typedef double block __attribute__((vector_size(WIDTH * sizeof(double)), aligned(sizeof(double))));

static const struct { double initial, survival, ocean_harvest, maturation, river_harvest; } BY_AGE[AGES] = {
    {15868, 0.5, 0, 0, 0},          {6839, 0.6, 0, 0.07, 0},     {1330, 0.7, 0.215, 0.21, 0.278},
    {3705, 0.8, 0.422, 0.65, 0.588}, {100, 0.9, 0.368, 1, 0.678},
};
static const double RECRUITS_PER_SPAWNER = 0.583 * 4300 * 0.20 * 0.25 * 0.5;

static inline void run(size_t blocks, size_t row, const block *reduction, const block *prespawn,
                       const block *downstream, block *restrict result, const int all_years) {
  for (size_t i = 0; i < blocks; i++) {
    const block effort = 1 - reduction[i], recruits = RECRUITS_PER_SPAWNER * downstream[i];
    block ocean[AGES], ages_on[AGES], spawns[AGES], spawners = {0};
    for (int age = 0; age < AGES; age++) {
      const block uncaught = BY_AGE[age].survival * (1 - effort * BY_AGE[age].ocean_harvest);
      ocean[age] = (block){0} + BY_AGE[age].initial;
      ages_on[age] = uncaught * (1 - BY_AGE[age].maturation);
      spawns[age] = uncaught * BY_AGE[age].maturation * (1 - effort * BY_AGE[age].river_harvest) * prespawn[i];
    }
    for (int year = 0; year < YEARS; year++) {
      spawners = ocean[2] * spawns[2] + ocean[3] * spawns[3] + ocean[4] * spawns[4];
      for (int age = AGES - 1; age > 0; age--) ocean[age] = ocean[age - 1] * ages_on[age - 1];
      ocean[0] = spawners * recruits;
      if (all_years) result[year * row + i] = spawners;
    }
    if (!all_years) result[i] = spawners;
  }
}

/* The number of scenarios, and of those in a row of the result, are multiples of WIDTH. */
void all_years(size_t scenarios, size_t row, const block *reduction, const block *prespawn,
               const block *downstream, block *result) {
  run(scenarios / WIDTH, row / WIDTH, reduction, prespawn, downstream, result, 1);
}

void last_year(size_t scenarios, size_t row, const block *reduction, const block *prespawn,
               const block *downstream, block *result) {
  run(scenarios / WIDTH, row / WIDTH, reduction, prespawn, downstream, result, 0);
}
