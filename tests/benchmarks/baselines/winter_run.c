/* Winter-run adults, written for speed: eight scenarios at a time, with the whole ocean multiplied out into
   what a fish that reaches the bay returns at ages 3 and 4. */
#include <math.h>
#include <stddef.h>

#define WIDTH 8
#define YEARS 26
typedef double block __attribute__((vector_size(WIDTH * sizeof(double)), aligned(sizeof(double))));

#define AGE_3(mature) (0.04 * 0.8 * 0.92 * 0.79 * 0.8 * (mature) * 0.95)
#define AGE_4(mature) (0.04 * 0.8 * 0.92 * 0.79 * 0.8 * (1 - (mature)) * 0.34 * 0.8 * 0.95)
static const double FRY_PER_SPAWNER = 0.95 * 0.65 * 3800 * 0.25, FIRST[4] = {1500, 1000, 2000, 1500};

/* The number of scenarios is a multiple of WIDTH. */
void run(size_t scenarios, const block *flow, const block *exports, const block *release, block *restrict result) {
  const size_t blocks = scenarios / WIDTH;
  for (size_t i = 0; i < blocks; i++) {
    block capacity, bay[YEARS];
    for (int lane = 0; lane < WIDTH; lane++) {
      const double q = flow[i][lane], salinity = 4455 * exp(-0.00005 * q);
      const double odds = -16 + 0.37 * (8 - 8.2) / 3.7 + 0.86 / 0.45 * log(q) - 0.32 / 2140 * exports[i][lane] +
                          0.35 / 3760 * salinity;
      capacity[lane] = 5.8e6 / (1 + exp(-odds));
    }
    const block stocked = release[i] * (0.75 * 0.52 * (AGE_3(0.96) + AGE_4(0.96)));
    for (int year = 0; year < YEARS; year++) {
      const block adults = year < 4 ? (block){0} + FIRST[year]
                                    : AGE_3(0.77) * bay[year - 3] + AGE_4(0.77) * bay[year - 4] + stocked;
      bay[year] = capacity * adults / (33e6 / FRY_PER_SPAWNER + adults);
      result[year * blocks + i] = adults;
    }
  }
}
