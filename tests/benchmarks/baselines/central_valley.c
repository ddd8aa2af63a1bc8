/* Central Valley's yearly harvest, written for speed: eight scenarios at a time, and the smolts of each type of
   year worked out only as far as they change. */
#include <stddef.h>

#define WIDTH 8
#define YEARS 10
typedef double block __attribute__((vector_size(WIDTH * sizeof(double)), aligned(sizeof(double))));

static const int TYPE[YEARS] = {1, 1, 0, 0, 2, 1, 1, 1, 2, 1}; /* 0 critical, 1 above normal, 2 wet */
static const struct { double offset, a0, a1, a2, b0, b1, b2, b6, b7, b8; } FIT[3] = {
    {0, -12.75, 8.047e-4, 7.373e-11, -1234, 0.9425, -8.816e-5, 57.15, -0.1515, 1.764e-3},
    {4000, -12.93, 8.328e-4, -1.431e-12, -502.1, 0.6693, -3.574e-5, 92.88, -0.1999, 1.290e-3},
    {5000, -9.56, 7.97e-4, 7.5e-11, -3995, 1.924, -1.133e-4, 44.24, -0.09932, 6.652e-6},
};
static const double M2 = 0.1, M3 = 3.0 / 7, INITIAL[4] = {9800000, 758520, 304725, 38596};

static inline block at_least_zero(block x) { return (block)((x > 0) & (__typeof__(x > 0))x); }

/* The number of scenarios is a multiple of WIDTH. The gate stays at 0. */
void run(size_t scenarios, const block *target, const block *extra, const block *release, block *restrict result) {
  const size_t blocks = scenarios / WIDTH;
  for (size_t i = 0; i < blocks; i++) {
    block n[2][4], constant[3], slope[3];
    for (int origin = 0; origin < 2; origin++)
      for (int age = 0; age < 4; age++) n[origin][age] = (block){0} + INITIAL[age];
    for (int type = 0; type < 3; type++) {
      const block flow = extra[i] + FIT[type].offset;
      constant[type] = FIT[type].b0 + flow * (FIT[type].b1 + FIT[type].b2 * flow);
      slope[type] = FIT[type].b6 + FIT[type].b8 * flow;
    }
    for (int year = 0; year < YEARS; year++) {
      const int type = TYPE[year];
      const block two = M2 * (n[0][1] + n[1][1]), three = n[0][2] + n[1][2], four = n[0][3] + n[1][3];
      const block potential = two + M3 * three + four, caught = at_least_zero(1 - target[i] / potential);
      const block harvest = caught * (two + three + four), escapement = (1 - caught) * potential;
      const block spawners = at_least_zero(FIT[type].a0 + escapement * (FIT[type].a1 + FIT[type].a2 * escapement));
      const block smolts = at_least_zero(constant[type] + spawners * (slope[type] + FIT[type].b7 * spawners));
      for (int origin = 0; origin < 2; origin++) {
        n[origin][3] = 0.54 * (1 - M3) * (1 - caught) * n[origin][2];
        n[origin][2] = 0.54 * at_least_zero((1 - M2) * n[origin][1] - 0.245 * harvest);
        n[origin][1] = 0.0774 * n[origin][0];
      }
      n[0][0] = 800 * smolts;
      n[1][0] = 0.8 * release[i];
      result[year * blocks + i] = harvest;
    }
  }
}
