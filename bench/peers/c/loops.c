/*
 * The limit for the rolling factors and the bars: one loop over integer keys whose number it knows, with plain running
 * sums and no nulls. Like an engine, it writes each append's results to columns, which a reader then sums.
 */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { WINDOW = 20, SECOND = 1000, MINUTE = 60000, STEPS = MINUTE / SECOND, MAX_COLUMNS = 8, LANES = 8 };

static struct { int32_t rows, keys, append_rows, unused; } header;
static const int64_t *times;
static const double *prices;
static const int32_t *keys, *quantities;

/* The results of one append. NaN is null. */
static int32_t *out_keys;
static double *out[MAX_COLUMNS];

typedef struct { double ring[WINDOW], sum, squares; int64_t volume; int32_t count, at; } Rolling;

static int rolling(void *states, int from, int to) {
  for (int row = from, n = 0; row < to; row++, n++) {
    Rolling *s = (Rolling *)states + keys[row];
    double price = prices[row], leaving = s->ring[s->at];
    out_keys[n] = keys[row];
    out[4][n] = s->count ? price - s->ring[s->at ? s->at - 1 : WINDOW - 1] : NAN;
    s->ring[s->at] = price;
    s->at = s->at == WINDOW - 1 ? 0 : s->at + 1;
    double sum = s->sum += price - leaving, squares = s->squares += price * price - leaving * leaving;
    int is_full = ++s->count >= WINDOW;
    out[1][n] = is_full ? sum * (1.0 / WINDOW) : NAN;
    out[2][n] = is_full ? sqrt((squares - sum * sum * (1.0 / WINDOW)) * (1.0 / (WINDOW - 1))) : NAN;
    out[3][n] = s->volume += quantities[row];
  }
  return to - from;
}

/* Empty while its volume is 0. */
typedef struct { double open, high, low, close, turnover; int64_t volume; } Bar;

static inline Bar merge(Bar a, Bar b) {
  if (!a.volume) return b;
  if (!b.volume) return a;
  double high = a.high > b.high ? a.high : b.high, low = a.low < b.low ? a.low : b.low;
  return (Bar){a.open, high, low, b.close, a.turnover + b.turnover, a.volume + b.volume};
}

static inline Bar bar_of(int row) {
  double price = prices[row];
  return (Bar){price, price, price, price, price * quantities[row], quantities[row]};
}

static inline void emit(int n, int64_t time, int32_t key, Bar bar) {
  out[0][n] = time;
  out_keys[n] = key;
  out[2][n] = bar.open;
  out[3][n] = bar.high;
  out[4][n] = bar.low;
  out[5][n] = bar.close;
  out[6][n] = bar.volume;
  out[7][n] = bar.turnover / bar.volume;
}

typedef struct { Bar bar; int64_t end; } Tumbling;

static int bars(void *states, int from, int to) {
  int n = 0;
  for (int row = from; row < to; row++) {
    Tumbling *s = (Tumbling *)states + keys[row];
    if (times[row] >= s->end) {
      if (s->bar.volume) emit(n++, s->end, keys[row], s->bar);
      s->bar.volume = 0;
      s->end = (times[row] / MINUTE + 1) * MINUTE;
    }
    s->bar = merge(s->bar, bar_of(row));
  }
  return n;
}

/* Before the current slice, the ring has this minute's slices. After it, the last minute's tails. */
typedef struct { int64_t slice; Bar current, head, ring[STEPS]; } Sliding;

static int sliding(void *states, int from, int to) {
  int n = 0;
  for (int row = from; row < to; row++) {
    Sliding *s = (Sliding *)states + keys[row];
    int64_t reached = times[row] / SECOND, last = s->current.volume ? s->slice + STEPS : 0;
    for (; s->slice < reached && s->slice < last; s->slice++) {
      int at = s->slice % STEPS;
      s->ring[at] = s->current;
      s->head = merge(s->head, s->current);
      s->current.volume = 0;
      emit(n++, (s->slice + 1) * SECOND, keys[row], at == STEPS - 1 ? s->head : merge(s->ring[at + 1], s->head));
      if (at < STEPS - 1) continue;
      for (int i = STEPS - 2; i > 0; i--) s->ring[i] = merge(s->ring[i], s->ring[i + 1]);
      s->head.volume = 0;
    }
    if (s->slice < reached) memset(s, 0, sizeof *s);
    s->slice = reached;
    s->current = merge(s->current, bar_of(row));
  }
  return n;
}

typedef struct {
  const char *name;
  int (*append)(void *states, int from, int to);
  size_t state_size;
  int columns, key_column;
} Task;

static const Task TASKS[] = {
    {"rolling", rolling, sizeof(Rolling), 5, 0},
    {"bars", bars, sizeof(Tumbling), 8, 1},
    {"sliding", sliding, sizeof(Sliding), 8, 1},
};

/* Several sums side by side, which the compiler may vectorize. */
static double sum_of(const double *values, int count) {
  double lanes[LANES] = {0}, sum = 0;
  int row = 0;
  for (; row + LANES <= count; row += LANES)
    for (int i = 0; i < LANES; i++) lanes[i] += isnan(values[row + i]) ? 0 : values[row + i];
  for (; row < count; row++) sum += isnan(values[row]) ? 0 : values[row];
  for (int i = 0; i < LANES; i++) sum += lanes[i];
  return sum;
}

static int count_keys(int count) {
  int present = 0;
  for (int row = 0; row < count; row++) present += out_keys[row] >= 0;
  return present;
}

static double now(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return t.tv_sec + t.tv_nsec / 1e9;
}

static void run(const Task *task) {
  double checksum[MAX_COLUMNS] = {0}, start = now();
  void *states = calloc(header.keys, task->state_size);
  for (int from = 0; from < header.rows; from += header.append_rows) {
    int to = from + header.append_rows < header.rows ? from + header.append_rows : header.rows;
    int count = task->append(states, from, to);
    for (int i = 0; i < task->columns; i++)
      checksum[i] += i == task->key_column ? count_keys(count) : sum_of(out[i], count);
  }
  printf("%.9f", now() - start);
  for (int i = 0; i < task->columns; i++) printf(" %.17g", checksum[i]);
  printf("\n");
  fflush(stdout);
  free(states);
}

static void *read_column(FILE *file, size_t width) {
  void *values = malloc(width * header.rows);
  if (fread(values, width, header.rows, file) != (size_t)header.rows) exit(1);
  return values;
}

int main(int argc, char **argv) {
  FILE *file = argc == 2 ? fopen(argv[1], "rb") : NULL;
  if (!file || fread(&header, sizeof header, 1, file) != 1) return 1;
  times = read_column(file, 8);
  prices = read_column(file, 8);
  keys = read_column(file, 4);
  quantities = read_column(file, 4);
  /* The odd few keep the columns out of each other's cache sets. */
  size_t capacity = (size_t)header.append_rows * STEPS + 40;
  out_keys = malloc(capacity * sizeof *out_keys);
  for (int i = 0; i < MAX_COLUMNS; i++) out[i] = malloc(capacity * sizeof(double));

  for (char name[32]; scanf("%31s", name) == 1;) {
    const Task *task = TASKS;
    while (strcmp(task->name, name))
      if (++task == TASKS + sizeof TASKS / sizeof *TASKS) return 1;
    run(task);
  }
  return 0;
}
