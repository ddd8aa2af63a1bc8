/* One Tuolumne season with the graph's parameters, as a careful modeller would write it: empty cells are
   skipped, what depends only on the day and the segment is worked out once, and powers of a weight share
   its logarithm. */
#include <math.h>
#include <stddef.h>
#include <string.h>

enum { DAYS = 280, PERIODS = 20, SEGMENTS = 52, COHORTS = 29, SPAWNING_SEGMENTS = 25, KNOTS = 8 };
static const double SEGMENT_KM = 1.609, FEMALES = 0.44, EGGS_EACH = -3200.2 + 109.4 * 68.8;
static const double KNOT_FLOW[KNOTS] = {2.7, 2.8, 5.1, 9.5, 15.8, 29, 60, 1000};
static const double SPAWNING[KNOTS] = {-30.5291, 32.8793, -3.3718, -8.239, -2.2145, 4.345, 4.9309, 0.4347};
static const double JUVENILE[KNOTS] = {9.953, -9.2264, -3.9305, -3.5369, 1.6681, 10.9522, -2.7684, 10.8814};

typedef struct { double n, degree_days, worst_site; } Redds;
typedef struct { double n, degree_days, weight, length; } Fry; /* traits are sums over the fish */
typedef struct { Fry fry[SEGMENTS][COHORTS]; double smolts[SEGMENTS][COHORTS]; } Juveniles;
typedef struct { double sites, area, fry_up, fry_down, smolt_down, cold_left[SEGMENTS]; } Period;
typedef struct { int near; double far_share; } Landing;

static double clip(double x, double low, double high) { return x < low ? low : x > high ? high : x; }
static double least(double a, double b) { return a < b ? a : b; }
static double most(double a, double b) { return a > b ? a : b; }

static double usable_area(const double *curve, double flow) {
  double sum = 0;
  for (int k = 0; k < KNOTS; k++) {
    double part = most(0, 1 - clip(flow, 1.4158, 33.98) / KNOT_FLOW[k]);
    sum += curve[k] * part * part;
  }
  return sum * least(1, flow / 1.4158) * SEGMENT_KM * 1000;
}

static double segments_a_day(double travel_time, double current) {
  return 1 / most(0.04, travel_time - 0.0015 * current) / SEGMENT_KM;
}

static Period period_at(double flow) {
  Period p = {usable_area(SPAWNING, flow) / 108, usable_area(JUVENILE, flow), segments_a_day(0.25, -flow),
              segments_a_day(0.25, flow), segments_a_day(0.16, flow)};
  for (int s = 0; s < SEGMENTS; s++) p.cold_left[s] = exp(-(s + 0.5) * SEGMENT_KM / (5 * sqrt(flow)));
  return p;
}

static double arrived_by(double x, double first, double peak, double last) {
  if (x >= last) return 1;
  if (x <= first) return 0;
  if (x <= peak) return (x - first) * (x - first) / ((last - first) * (peak - first));
  return 1 - (last - x) * (last - x) / ((last - first) * (last - peak));
}

static double redd_survival(double water, double best, double share_of_stage) {
  double off = (water - best) / ((water > best ? 17.2 : 0) - best);
  return pow(most(0, 1 - off * off), share_of_stage);
}

static double limb(double water, double poor, double at_poor, double good) {
  double start = log(at_poor / (1 - at_poor));
  return 1 / (1 + exp(-start - (log(49) - start) * (water - poor) / (good - poor)));
}

static void add_fry(Fry *to, double n, double degree_days, double weight, double length) {
  to->n += n, to->degree_days += n * degree_days, to->weight += n * weight, to->length += n * length;
}

static Landing landing(double position) {
  position = clip(position, 0, SEGMENTS);
  return (Landing){(int)position, position - (int)position};
}

static void incubate(Redds *redds, Fry *fry, int today, double females, double sites, double water) {
  double undug = 1;
  if (females > 0 && sites > 0) undug = exp(-0.125 * females / sites);
  double laid = females * EGGS_EACH * (undug < 1 ? (1 - undug) / (0.125 * females / sites) : 1);
  double warmth = water < 5 ? water / 2 : water, poor = sites > 0 ? (1 - 0.9997) / 2 / sites : 0;
  double egg_survival = -1, alevin_survival = -1; /* until they are needed */
  for (int c = 0; c <= today; c++) {
    Redds *r = &redds[c];
    if (r->n > 0) {
      if (r->worst_site > sites) r->n *= sites / r->worst_site, r->worst_site = sites;
      r->n *= undug;
    }
    if (c == today && laid > 0) {
      double n = r->n + laid;
      *r = (Redds){n, r->n * r->degree_days / n, (r->n * r->worst_site + laid * sites) / n};
    }
    if (r->n == 0) continue;
    int is_egg = r->degree_days < 500;
    if (is_egg && egg_survival < 0) egg_survival = redd_survival(water, 8, warmth / 500);
    if (!is_egg && alevin_survival < 0) alevin_survival = redd_survival(water, 5, warmth / 395.8);
    r->n *= (1 - r->worst_site * poor) * (is_egg ? egg_survival : alevin_survival);
    r->degree_days += warmth;
    if (r->degree_days >= 500 + 395.8) add_fry(&fry[c], r->n, 0, 0.0005 * pow(35, 2.136), 35), r->n = 0;
  }
}

/* The segment's fry feed, longest first, then smolt or move. `order` lists the cohorts that have any. */
static void rear(Fry *fry, double *smolts, Juveniles *next, int s, int *order, int count, double survival,
                 const Period *p, double water) {
  double key[COHORTS];
  for (int i = 0; i < count; i++) {
    int c = order[i], j = i;
    double each = 1 / fry[c].n;
    fry[c] = (Fry){fry[c].n * survival, fry[c].degree_days * each, fry[c].weight * each, fry[c].length * each};
    key[c] = rint(fry[c].length * 1e6);
    for (; j > 0 && key[order[j - 1]] < key[c]; j--) order[j] = order[j - 1];
    order[j] = c;
  }
  double intake = 0.303 * 4500 / 5763 * limb(water, 5, 0.36, 15) * limb(water, 24, 0.53, 20.9);
  double log_water = log(water), egestion = 0.212 * exp(-0.222 * log_water), excretion = 0.0314 * exp(0.58 * log_water);
  double respiration = 0.00264 * 13560 / 5763 * exp(0.06818 * water), activity = 0.0234 * 9.7 * exp(0.0405 * water);
  double settled = water > 22 ? 0 : 0.95, upstream = 0.4 + 0.6 * clip((water - 22) / 3, 0, 1), taken = 0;
  Landing ways[2] = {landing(s - p->fry_up), landing(s + p->fry_down)};
  for (int i = 0; i < count; i++) {
    int c = order[i];
    Fry f = fry[c];
    double wanted = f.n * 0.00148 * pow(f.length / 10, 2.61);
    double housed = wanted > 0 ? clip((p->area - taken) / wanted, 0, 1) : 0;
    if (housed > 0) {
      double ration = 0.6 - 0.52 * least(1, (taken + housed * wanted / 2) / p->area), log_weight = log(f.weight);
      double retained = (1 - egestion * exp(0.631 * ration)) * (1 - 0.172 - excretion * exp(-0.299 * ration));
      double eaten = intake * ration * retained * exp(-0.275 * log_weight);
      double breathed = respiration * exp(-0.217 * log_weight + activity * exp(0.13 * log_weight));
      f.weight += housed * f.weight * (eaten - breathed);
    }
    f.length = most(f.length, pow(f.weight / 0.0005, 1 / 2.136));
    f.degree_days += water;
    taken += wanted;
    if (f.degree_days >= 1082 && f.length >= 70) {
      smolts[c] += f.n;
      continue;
    }
    double moving = f.n * (1 - housed * settled);
    add_fry(&next->fry[s][c], f.n - moving, f.degree_days, f.weight, f.length);
    for (int way = 0; way < 2; way++) {
      double n = moving * (way ? 1 - upstream : upstream), far = n * ways[way].far_share;
      int to = ways[way].near;
      if (to < SEGMENTS) add_fry(&next->fry[to][c], n - far, f.degree_days, f.weight, f.length);
      if (to + 1 < SEGMENTS) add_fry(&next->fry[to + 1][c], far, f.degree_days, f.weight, f.length);
    }
  }
}

static void live_a_day(Juveniles *now, Juveniles *next, double *recruits, int s, int cohorts, const Period *p,
                       double water) {
  Fry *fry = now->fry[s];
  double *smolts = now->smolts[s], juveniles = 0;
  int order[COHORTS], count = 0;
  for (int c = 0; c < cohorts; c++) {
    juveniles += fry[c].n + smolts[c];
    if (fry[c].n > 0) order[count++] = c;
  }
  if (juveniles == 0) return;
  if (water <= 25) {
    double survival = 1 - 0.0001 * 50 / (1 + 0.0001 * juveniles);
    for (int c = 0; c < cohorts; c++) smolts[c] *= survival;
    if (count) rear(fry, smolts, next, s, order, count, survival, p, water);
    Landing to = landing(s + p->smolt_down);
    double *near = to.near < SEGMENTS ? next->smolts[to.near] : recruits;
    double *far = to.near + 1 < SEGMENTS ? next->smolts[to.near + 1] : recruits;
    for (int c = 0; c < cohorts; c++)
      if (smolts[c] > 0) near[c] += smolts[c] * (1 - to.far_share), far[c] += smolts[c] * to.far_share;
  }
  memset(fry, 0, cohorts * sizeof *fry);
  memset(smolts, 0, cohorts * sizeof *smolts);
}

static void season(const double *flows, double *total_recruits, double *spawning_day_sd) {
  Redds redds[SPAWNING_SEGMENTS][COHORTS] = {0};
  Juveniles both[2] = {0};
  double recruits[COHORTS] = {0}, parents[COHORTS] = {0}, days[COHORTS] = {0}, squares[COHORTS] = {0};
  double waiting = 0, arrived = 0;
  Period p;
  for (int day = 0; day < DAYS; day++) {
    double flow = flows[day / 14], air = 16 + 14 * sin(2 * M_PI * ((day + 273) % 365 + 1 - 94) / 365);
    if (day % 14 == 0) p = period_at(flow);
    double so_far = 4673 * arrived_by(day + 0.5, 0, 26, 82) + 327 * arrived_by(day + 0.5, 92, 151, 201);
    waiting += so_far - arrived, arrived = so_far;
    double spawners = flow >= 0.5 && air + (12 - air) * p.cold_left[SEGMENTS - 1] <= 17.8 ? waiting : 0;
    waiting -= spawners;
    int today = day / 7 < COHORTS ? day / 7 : COHORTS - 1;
    parents[today] += spawners, days[today] += spawners * day, squares[today] += spawners * day * day;
    Juveniles *now = &both[day % 2], *next = &both[1 - day % 2];
    for (int s = 0; s < SEGMENTS; s++) {
      double water = air + (12 - air) * p.cold_left[s];
      if (s < SPAWNING_SEGMENTS)
        incubate(redds[s], now->fry[s], today, spawners * FEMALES * (49 - 2 * s) / 625, p.sites, water);
      live_a_day(now, next, recruits, s, today + 1, &p, water);
    }
  }
  double total = 0, mean = 0, square = 0;
  for (int c = 0; c < COHORTS; c++)
    if (recruits[c] > 0) {
      total += recruits[c];
      mean += recruits[c] * days[c] / parents[c], square += recruits[c] * squares[c] / parents[c];
    }
  *total_recruits = total;
  *spawning_day_sd = sqrt(most(0, square / total - mean / total * (mean / total)));
}

/* `flows` has a row of PERIODS for each season. */
void seasons(size_t count, const double *flows, double *total_recruits, double *spawning_day_sd) {
  for (size_t i = 0; i < count; i++) season(flows + i * PERIODS, total_recruits + i, spawning_day_sd + i);
}
