/* One Tuolumne season with individual females and redds and super-individual juveniles.
   docs/models/tuolumne.md gives the rules; ibm.py builds this file and names the settings.
   Every draw is a hash of (seed, who, day, purpose), so scenarios share their luck. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { SEGMENTS = 52, SPAWNING = 25, DAYS = 280, SITES = 2048, FEMALES = 4096 };
static const double DX = 1.609;

typedef struct { /* in the order of ibm.SETTINGS */
  double per_redd, escapement, female_share, first, peak, last, least_flow, warmest, fecundity_0,
      mixing, flow_exponent, dam, redd_area, site_quality, any_site, guard, pocket, s_min, egg_shape,
      lethal, avoided, grace, predators, daily_loss, territory, territory_exponent, best, worst,
      prey, ctm, ck4, smolt_dd, fry_time, smolt_time, current, p_up, rule, restless, same_length, taper;
} Settings;

typedef struct { /* in the order of ibm.OUTPUTS */
  double recruits, late, mean, sd, fry, fry_mean, fry_sd, eggs, first_day, last_day, peak_day, mean_exit,
      segment_3, dewatered, dug, poor, egg_heat, juvenile_heat, eaten, washed_out, left, fish_days;
} Results;

enum { ARRIVE, SIZE, SEGMENT, SITE, POCKET, EMERGE, MOVE };

static inline uint64_t mix(uint64_t z) {
  z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9u;
  z = (z ^ z >> 27) * 0x94d049bb133111ebu;
  return z ^ z >> 31;
}
static inline uint64_t bits(uint64_t key, uint64_t who, uint64_t day, uint64_t what, uint64_t turn) {
  return mix(key + (who << 32 | turn << 16 | day << 4 | what) * 0x9e3779b97f4a7c15u);
}
static inline double unit(uint64_t b) { return ((b >> 12) + .5) * 0x1p-52; }
static double triangular(double u, double a, double m, double b) {
  return u < (m - a) / (b - a) ? a + sqrt(u * (b - a) * (m - a)) : b - sqrt((1 - u) * (b - a) * (b - m));
}
static double stage_survival(double t, double best, double shape) {
  if (t <= 0 || t >= 17.2) return 0;
  return 1 - pow(t > best ? (t - best) / (17.2 - best) : (best - t) / best, shape);
}
static double limb(double t, double poor, double at_poor, double good) {
  double a = log(at_poor / (1 - at_poor));
  return 1 / (1 + exp(-a - (log(49.) - a) * (t - poor) / (good - poor)));
}

typedef struct { double eggs, dd; int arrives, day, segment, site, late; } Redd;
typedef struct { double n, weight, length, dd, usual; int id, redd; short segment, hot; } Fish;

static int swim(Fish *f, double distance, double u) { /* whole segments, keeping the mean */
  int d = (int)(fabs(distance) + u), s = f->segment + (distance < 0 ? -d : d);
  return f->segment = s < 0 ? 0 : s;
}

void season(const Settings *p, uint64_t seed, const double *flow, const double *air, const double *spawning_wua,
            const double *feeding_wua, double best_wua, Results *out) {
  static Redd redds[FEMALES];
  static int guarded_until[SPAWNING][SITES], live[FEMALES], room;
  static Fish *fry, *next, *smolts;
  static double *work;
  static uint32_t *keys, *order;
  uint64_t key = mix(seed + 1);
  int females = lround(p->escapement * p->female_share), fall = lround(females * 4673 / 5000.), k = p->per_redd;
  if (females * k > room) {
    room = females * k + 512;
    fry = realloc(fry, room * sizeof *fry), next = realloc(next, room * sizeof *fry);
    smolts = realloc(smolts, room * sizeof *fry), work = realloc(work, 9 * room * sizeof *work);
    keys = realloc(keys, room * sizeof *keys), order = realloc(order, 2 * room * sizeof *order);
  }
  double *restrict W = work, *restrict L = W + room, *restrict area = L + room, *restrict ration = area + room,
         *restrict housed = ration + room, *restrict warm = housed + room, *restrict eats = warm + room,
         *restrict egests = eats + room, *restrict excretes = egests + room;
  Results r = {.first_day = DAYS, .last_day = -1};
  double exits[DAYS] = {0};
  int n_live = 0, n_fry = 0, n_smolts = 0;
  memset(guarded_until, 0, sizeof guarded_until);
  for (int i = 0; i < females; i++) {
    double u = unit(bits(key, i, 0, ARRIVE, 0));
    double day = i < fall ? triangular(u, p->first, p->peak, p->last) : triangular(u, 92, 151, 201);
    redds[i] = (Redd){.arrives = floor(day + .5), .day = -1, .late = i >= fall};
  }

  for (int t = 0; t < DAYS; t++) {
    double Q = flow[t], T[SEGMENTS], sites[SPAWNING], most_sites[SPAWNING];
    for (int s = 0; s < SEGMENTS; s++)
      T[s] = air[t] + (p->dam - air[t]) * exp(-(s + .5) * DX / (p->mixing * pow(Q, p->flow_exponent)));
    for (int s = 0; s < SPAWNING; s++) {
      double scale = 1000 * DX / (p->site_quality * p->redd_area) * (1 + p->taper * (12 - s) / 12.5);
      sites[s] = floor(spawning_wua[t] * scale + .5), most_sites[s] = floor(best_wua * scale + .5);
    }

    /* Spawning */
    if (Q >= p->least_flow && T[SEGMENTS - 1] <= p->warmest)
      for (int i = 0; i < females; i++) {
        Redd *d = redds + i;
        if (d->day >= 0 || d->arrives > t) continue;
        int waited = t - d->arrives;
        int s = SPAWNING * (1 - sqrt(unit(bits(key, i, waited, SEGMENT, 0))));
        double choice = p->any_site ? most_sites[s] : sites[s];
        int site = 1 + choice * unit(bits(key, i, waited, SITE, 0));
        if (choice < 1 || guarded_until[s][site] > t) continue; /* she tries again tomorrow */
        guarded_until[s][site] = t + p->guard;
        for (int j = 0; j < n_live; j++) {
          Redd *o = redds + live[j];
          if (o->segment != s || o->site != site) continue;
          int hit = 0;
          for (int c = 0; c < 8; c++) hit += unit(bits(key, i, c, POCKET, live[j])) < p->pocket;
          r.dug += o->eggs * hit / 8, o->eggs *= 1 - hit / 8.;
        }
        double z = sqrt(-2 * log(unit(bits(key, i, 0, SIZE, 0)))) * cos(2 * M_PI * unit(bits(key, i, 0, SIZE, 1)));
        d->eggs = p->fecundity_0 + 10.94 * fmin(1400, fmax(400, 688 + 74 * z));
        d->day = t, d->segment = s, d->site = site, r.eggs += d->eggs, live[n_live++] = i;
      }

    /* Redds */
    double warmth[SPAWNING], egg[SPAWNING], alevin[SPAWNING];
    for (int s = 0; s < SPAWNING && n_live; s++) {
      warmth[s] = fmax(1e-9, T[s] < 5 ? T[s] / 2 : T[s]);
      egg[s] = pow(stage_survival(T[s], 8, p->egg_shape) + 1e-300, warmth[s] / 500);
      alevin[s] = pow(stage_survival(T[s], 5, p->egg_shape) + 1e-300, warmth[s] / 395.8);
      if (T[s] <= 0 || T[s] >= 17.2) egg[s] = alevin[s] = 0;
    }
    int kept = 0;
    for (int j = 0; j < n_live; j++) {
      Redd *d = redds + live[j];
      int s = d->segment;
      if (d->site > sites[s]) { r.dewatered += d->eggs; continue; }
      double a = d->eggs * (1 - (1 - p->s_min) * (d->site - 1) / fmax(1, sites[s] - 1));
      double b = a * (d->dd < 500 ? egg[s] : alevin[s]);
      r.poor += d->eggs - a, r.egg_heat += a - b, d->eggs = b, d->dd += warmth[s];
      if (b <= 0) continue;
      if (d->dd < 895.8) { live[kept++] = live[j]; continue; }
      r.fry += b, r.fry_mean += b * d->day, r.fry_sd += b * d->day * d->day;
      for (int c = 0; c < k; c++) {
        int id = live[j] * k + c;
        double length = p->same_length ? 35 : 30 + 10 * unit(bits(key, id, 0, EMERGE, 0));
        fry[n_fry++] = (Fish){b / k, .0005 * pow(length, 2.136), length, 0, 0, id, live[j], s, 0};
      }
    }
    n_live = kept;
    if (!n_fry && !n_smolts) continue;
    r.fish_days += n_fry + n_smolts;

    /* Deaths of juveniles */
    double crowd[SEGMENTS] = {0}, survival[SEGMENTS];
    for (int i = 0; i < n_fry; i++) crowd[fry[i].segment] += fry[i].n;
    for (int i = 0; i < n_smolts; i++) crowd[smolts[i].segment] += smolts[i].n;
    if (t == 215) r.segment_3 = crowd[2];
    for (int s = 0; s < SEGMENTS; s++)
      survival[s] = (1 - 1e-4 * p->predators / (1 + 1e-4 * crowd[s])) * (1 - p->daily_loss);
    for (int group = 0; group < 2; group++) {
      Fish *pool = group ? smolts : fry;
      int *count = group ? &n_smolts : &n_fry;
      kept = 0;
      for (int i = 0; i < *count; i++) {
        Fish f = pool[i];
        f.hot = T[f.segment] > p->lethal ? f.hot + 1 : 0;
        if (f.hot > p->grace) { r.juvenile_heat += f.n; continue; }
        r.eaten += f.n * (1 - survival[f.segment]), f.n *= survival[f.segment], pool[kept++] = f;
      }
      *count = kept;
    }

    /* Rank the whole river by length, to 0.0001 mm; ties keep yesterday's order */
    uint32_t low[2049] = {0}, high[2049] = {0}, *first = order + room;
    for (int i = 0; i < n_fry; i++) {
      keys[i] = (1 << 22) - 1 - (uint32_t)(fmin(fry[i].length, 400) * 1e4);
      low[1 + (keys[i] & 2047)]++, high[1 + (keys[i] >> 11)]++;
    }
    for (int b = 0; b < 2048; b++) low[b + 1] += low[b], high[b + 1] += high[b];
    for (int i = 0; i < n_fry; i++) first[low[keys[i] & 2047]++] = i;
    for (int i = 0; i < n_fry; i++) order[high[keys[first[i]] >> 11]++] = first[i];

    /* Stations and growth */
    double intake[SEGMENTS], egestion[SEGMENTS], excretion[SEGMENTS], used[SEGMENTS] = {0};
    for (int s = 0; s < SEGMENTS; s++) {
      double c = fmax(T[s], .1);
      intake[s] = .303 * p->prey * limb(c, 5, .36, 15) * limb(c, 24, p->ck4, p->ctm);
      egestion[s] = .212 * pow(c, -.222), excretion[s] = .0314 * pow(c, .58);
    }
    for (int i = 0; i < n_fry; i++) {
      Fish *f = fry + order[i];
      int s = f->segment;
      W[i] = f->weight, L[i] = f->length, warm[i] = T[s];
      eats[i] = intake[s], egests[i] = egestion[s], excretes[i] = excretion[s];
    }
    double coefficient = p->territory, exponent = p->territory_exponent, A = fmax(1e-9, feeding_wua[t] * 1000 * DX);
    for (int i = 0; i < n_fry; i++) area[i] = coefficient * exp(exponent * log(L[i] / 10));
    for (int i = 0; i < n_fry; i++) {
      Fish *f = fry + order[i];
      double wanted = f->n * area[i], before = used[f->segment];
      housed[i] = fmin(1, fmax(0, (A - before) / (wanted + 1e-300)));
      ration[i] = p->best - (p->best - p->worst) * fmin(1, (before + housed[i] * wanted / 2) / A);
      used[f->segment] += wanted;
    }
#pragma GCC ivdep
    for (int i = 0; i < n_fry; i++) {
      double w = log(W[i]), x = ration[i];
      double gain = x * eats[i] * exp(-.275 * w) * (1 - egests[i] * exp(.631 * x)) * (.828 - excretes[i] * exp(-.299 * x))
          - 13560 * .00264 * exp(-.217 * w + .06818 * warm[i] + .0234 * 9.7 * exp(.13 * w + .0405 * warm[i]));
      W[i] *= 1 + housed[i] * gain / 5763, area[i] = gain;
      L[i] = fmax(L[i], exp(log(W[i] / .0005) / 2.136));
    }

    /* Smolting and movement */
    double down = 1 / fmax(.04, p->fry_time - p->current * Q) / DX, up = 1 / (p->fry_time + p->current * Q) / DX;
    double seaward = 1 / fmax(.04, p->smolt_time - p->current * Q) / DX;
    kept = 0;
    for (int i = 0; i < n_fry; i++) {
      Fish f = fry[order[i]];
      f.weight = W[i], f.length = L[i], f.dd += warm[i];
      if (f.dd >= p->smolt_dd && f.length >= 70) { smolts[n_smolts++] = f; continue; }
      double stays = housed[i] * (1 - p->restless), fed = housed[i] * ration[i];
      if (p->rule == 1 && area[i] <= 0) stays = 0;                        /* leaves when it loses weight */
      if (p->rule == 2) stays *= ration[i] / p->best;                     /* leaves a poor station more often */
      if (p->rule == 3 && fed < f.usual) stays = 0;                       /* leaves when worse off than lately */
      f.usual += (fed - f.usual) / 10;
      if (warm[i] > p->avoided) stays = 0;
      uint64_t b = bits(key, f.id, t, MOVE, 0);
      if (((b & 0x1fffff) + .5) * 0x1p-21 >= stays) {
        double p_up = p->p_up + (1 - p->p_up) * fmin(1, fmax(0, (warm[i] - p->avoided) / (p->lethal - p->avoided)));
        double distance = ((b >> 21 & 0x1fffff) + .5) * 0x1p-21 < p_up ? -up : down;
        if (swim(&f, distance, (b >> 42) * 0x1p-22) >= SEGMENTS) { r.washed_out += f.n; continue; }
      }
      next[kept++] = f;
    }
    Fish *swap = fry;
    fry = next, next = swap, n_fry = kept, kept = 0;
    for (int i = 0; i < n_smolts; i++) {
      Fish f = smolts[i];
      if (swim(&f, seaward, unit(bits(key, f.id, t, MOVE, 1))) < SEGMENTS) { smolts[kept++] = f; continue; }
      int day = redds[f.redd].day;
      r.recruits += f.n, r.late += f.n * redds[f.redd].late, r.mean += f.n * day, r.sd += f.n * day * day;
      r.first_day = fmin(r.first_day, day), r.last_day = fmax(r.last_day, day), exits[t] += f.n, r.mean_exit += f.n * t;
    }
    n_smolts = kept;
  }

  for (int j = 0; j < n_live; j++) r.left += redds[live[j]].eggs;
  for (int i = 0; i < n_fry; i++) r.left += fry[i].n;
  for (int i = 0; i < n_smolts; i++) r.left += smolts[i].n;
  for (int t = 0; t < DAYS; t++) if (exits[t] > exits[(int)r.peak_day]) r.peak_day = t;
  double n = fmax(r.recruits, 1e-9), m = fmax(r.fry, 1e-9);
  r.mean /= n, r.mean_exit /= n, r.sd = sqrt(fmax(0, r.sd / n - r.mean * r.mean));
  r.fry_mean /= m, r.fry_sd = sqrt(fmax(0, r.fry_sd / m - r.fry_mean * r.fry_mean));
  *out = r;
}
