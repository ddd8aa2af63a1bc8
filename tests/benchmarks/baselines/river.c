/* Fry that settle where there is room and drift down where there is not, one reach after another. */
#include <stddef.h>

void run(size_t reaches, size_t years, const int *order, const int *below, const double *emerging, const double *room,
         const double *survival, double *restrict passing, double *restrict settled, double *restrict sea) {
  for (size_t reach = 0; reach < reaches; reach++) settled[reach] = 0;
  for (size_t year = 0; year < years; year++) {
    double out = 0;
    for (size_t reach = 0; reach < reaches; reach++) passing[reach] = emerging[reach] + 0.5 * settled[reach];
    for (size_t turn = 0; turn < reaches; turn++) {
      const int reach = order[turn];
      const double stay = passing[reach] < room[reach] ? passing[reach] : room[reach];
      const double going = (passing[reach] - stay) * survival[reach];
      settled[reach] = stay;
      if (below[reach] < 0) out += going;
      else passing[below[reach]] += going;
    }
    sea[year] = out;
  }
}
