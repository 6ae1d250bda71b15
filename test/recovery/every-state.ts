/**
 * The second graph of test/fixtures/format-1: every engine, every function that has state, and every kind of shared
 * variable. Like the directory, it may not change, which is why its functions are listed here by hand.
 */
const calls = (names, args) => names.split(' ').map((name) => `${name}(${args})`);

/** The windows are long enough that results after the restart depend on rows from before the checkpoint. */
export const STATE_FORMULAS = [
  ...calls('msum mprod mmin mmax mvar mvarp mstd mstdp mfirst mlast mimin mimax mcount mavg mmed', 'x, 9'),
  ...calls('mskew mkurtosis mmad mmaxPositiveStreak', 'x, 9'),
  ...calls('mwsum mwavg mcovar mcorr mbeta mslr', 'x, y, 9'),
  ...calls('cumsum cumprod cumavg cumcount cummin cummax cumvar cumvarp cumstd cumstdp', 'x'),
  ...calls('cumPositiveStreak cumfirstNot cumlastNot cumnunique', 'x'),
  ...calls('cumwsum cumwavg cumcovar cumcorr cumbeta', 'x, y'),
  ...calls('tmsum tmsum2 tmprod tmavg tmcount tmmin tmmax tmfirst tmlast tmove', 'time, x, 45'),
  ...calls('tmvar tmvarp tmstd tmstdp tmskew tmkurtosis', 'time, x, 45'),
  ...calls('tmwsum tmwavg tmcovar tmcorr tmbeta', 'time, x, y, 45'),
  ...calls('msumTopN mavgTopN mvarTopN mvarpTopN mstdTopN mstdpTopN mskewTopN mkurtosisTopN', 'x, n, 9, 5'),
  ...calls('mwsumTopN mcovarTopN mcorrTopN mbetaTopN', 'x, y, n, 9, 5'),
  ...calls('cumsumTopN cumavgTopN cumvarTopN cumvarpTopN cumstdTopN cumstdpTopN', 'x, n, 5'),
  ...calls('cumskewTopN cumkurtosisTopN', 'x, n, 5'),
  ...calls('cumwsumTopN cumcovarTopN cumcorrTopN cumbetaTopN', 'x, y, n, 5'),
  ...calls('sma wma trima linearTimeTrend stateMavg move', 'y, 9'),
  ...calls('ema wilder dema tema t3 kama', 'y, 3'),
  ...calls('ewmMean ewmVar ewmStd', 'x, alpha=0.25'),
  ...calls('ewmCov ewmCorr', 'x, alpha=0.25, other=y'),
  ...calls('prev ratios prevState topRange lowRange deltas percentChange ffill', 'x'),
  ...['mpercentile(x, 30, 9)', 'mrank(x, true, 9)', 'gema(y, 3, 0.25)', 'ma(y, 3, 1)', 'talib(msum, y, 9)'],
  ...['trueRange(x, y, y)', 'iterate(1, 0.5, y)', 'stateIterate(y, y, 3, msum{, 3}, [0.5, 0.25])'],
  ...['conditionalIterate(n > 3, y, msum{, 3})', 'dynamicGroupCumsum(y, 1.0, n % 2, 0, 2)'],
  // Integers and text are kept in other ways than floating values.
  ...[...calls('msum mmax mfirst', 'n, 9'), ...calls('cumsum cummax prev', 'n'), 'prev(tag)', 'cumnunique(tag)'],
];

export const AGGREGATE_FORMULAS = [
  ...calls('count size sum sum2 prod avg min max imin imax first last firstNot lastNot', 'x'),
  ...calls('var std varp stdp skew kurtosis med mode nunique toArray', 'x'),
  ...calls('wsum wavg covar corr beta atImax atImin', 'x, y'),
  ...['percentile(x, 30)', 'quantile(x, 0.3)', 'wsum(rank(x), y)', 'sum(n)', 'max(n)', 'first(tag)', 'nunique(tag)'],
];

const hasTwoResults = (formula) => /^(mslr|linearTimeTrend|dynamicGroupCumsum)\(/.test(formula);
const named = (formulas) =>
  formulas.map((formula, i) => `${formula} as ${hasTwoResults(formula) ? `\`m${i}\`n${i}` : `m${i}`}`);

export const ROW = { time: 'TIMESTAMP', sym: 'SYMBOL', tag: 'STRING', x: 'DOUBLE', y: 'DOUBLE', n: 'INT' };
const KEYED = { keyColumn: 'sym' };
const WINDOW = { ...KEYED, timeColumn: 'time', metrics: ['sum(y)', 'med(y)'] };
const JOIN = { matchingColumn: 'sym', metrics: { a: 'left.y', b: 'right.y', tag: 'right.tag' } };
const TIMED_JOIN = { ...JOIN, timeColumn: 'time' };
const RANGE_JOIN = { ...TIMED_JOIN, metrics: { a: 'left.y', b: 'sum(right.y)' } };

/** Each writes to a table of its own. A join takes the right stream too. */
export const ENGINES = [
  ['reactiveStateEngine', { ...KEYED, metrics: named(STATE_FORMULAS) }],
  ['reactiveStateEngine', { keyColumn: 'tag', metrics: ['cumsum(y)'], keyExpiryInSecond: 0.25 }],
  ['narrowReactiveStateEngine', { ...KEYED, metrics: ['cumsum(y)'], metricNames: ['total'] }],
  [
    'dualOwnershipReactiveStateEngine',
    { keyColumn1: 'sym', metrics1: { a: 'cumsum(y)' }, keyColumn2: 'tag', metrics2: { b: 'cumsum(y)' } },
  ],
  ['sparseReactiveStateEngine', { ...KEYED, metrics: [{ sym: 'a', formula: 'msum(y, 9)', outputMetricKey: 'sum' }] }],
  ['reactiveStatelessEngine', { keyColumn: 'tag', metrics: [{ outputMetricKey: 'sum', formula: '"t0" + "t5"' }] }],
  ['ruleEngine', { ruleSetColumn: 'sym', ruleSets: [{ key: null, rules: ['y > 3'] }], outputColumns: ['sym'] }],
  ['deviceEngine', { ...KEYED, metrics: ['next(y)'] }],
  ['timeSeriesEngine', { ...WINDOW, windowSize: 100, step: 50, metrics: named(AGGREGATE_FORMULAS) }],
  ['timeSeriesEngine', { ...WINDOW, windowSize: 50, step: 50, updateTime: 10, fill: 'ffill', maxTimeJump: 1000 }],
  ['timeSeriesEngine', { ...KEYED, windowSize: 1000, step: 500, useSystemTime: true, metrics: ['sum(y)'] }],
  ['dailyTimeSeriesEngine', { ...WINDOW, windowSize: 100, step: 50, sessionBegin: '00:00:00', sessionEnd: '01:00:00' }],
  ['timeBucketEngine', { ...WINDOW, timeCutPoints: ['00:00:00', '00:00:01'], closed: 'right' }],
  ['sessionWindowEngine', { ...WINDOW, sessionGap: 50 }],
  ['anomalyDetectionEngine', { ...WINDOW, windowSize: 100, step: 50, metrics: ['y > avg(y)', 'y < prev(y)'] }],
  ['crossSectionalEngine', { keyColumn: 'tag', metrics: ['tag', 'rank(y)', 'y - avg(y)'] }],
  ['lookupJoinEngine', { ...JOIN, matchingColumn: 'tag', metrics: { b: 'right.y' } }],
  ['snapshotJoinEngine', TIMED_JOIN],
  ['leftSemiJoinEngine', JOIN],
  ['equalJoinEngine', TIMED_JOIN],
  ['asofJoinEngine', TIMED_JOIN],
  ['windowJoinEngine', { ...RANGE_JOIN, window: [-40, 5] }],
  ['nearestJoinEngine', { ...RANGE_JOIN, kNearest: 9 }],
];

export const ENGINE_KINDS = ENGINES.map(([kind]) => kind);
export const EVERY_STATE_TABLES = [...ENGINES.map((_, i) => `out${i}`), 'gathered', 'shared'];

export async function submitEveryState(orca) {
  const graph = orca.createStreamGraph('everyState');
  const [left, right] = ['lefts', 'rights'].map((name) => graph.source(name, ROW));
  ENGINES.forEach(([kind, options], i) => {
    const engine = kind.includes('Join') ? left[kind](right, options) : left[kind](options);
    engine.setEngineName(`${kind}${ENGINE_KINDS.indexOf(kind) === i ? '' : i}`).sink(`out${i}`);
  });
  left
    .setLocalConfigOnce({ 'subscription.batchSize': 20 })
    .timerEngine(3600, () => {})
    .sink('gathered');
  const history = graph.sharedTable('history', { n: 'INT' });
  const latest = graph.sharedDict('latest', 'STRING', 'INT');
  const remember = (batch) => {
    const [{ tag, n }] = batch.toRows();
    const before = latest.get(tag) ?? null;
    history.append([{ n }]);
    latest.set(tag, n);
    return [{ before, rows: history.read().length }];
  };
  left.udfEngine(remember, { schema: { before: 'INT', rows: 'INT' } }).sink('shared');
  await graph.submit({ interval: 700, maxRetainedCheckpoints: 1 });
}

/** The right side lags, so that joins have rows waiting. The last step jumps ahead, which closes every window. */
export async function stepEveryState(orca, step, isLast) {
  const rows = (start, shift) =>
    [0, 1, 2, 3].map((i) => {
      const row = 4 * step + i;
      return {
        time: isLast ? 1000 + i : start + 2 * i,
        sym: 'ab'[i % 2],
        tag: `t${row % 12}`,
        x: row % 11 === 5 ? null : ((row * row + shift) % 13) / 4 + 0.5,
        y: ((row * 5 + shift) % 7) + 1,
        n: (row * 3) % 7,
      };
    });
  // The first changes are in the checkpoint, and the second in the journal after it.
  if (step === 2 || step === 7) {
    await orca.addReactiveMetrics('narrowReactiveStateEngine', `peak${step}`, 'cummax(y)');
    await orca.addStatelessMetrics('reactiveStatelessEngine', [
      { outputMetricKey: `r${step}`, formula: '"t1" * "t9"' },
    ]);
    await orca.updateRule('ruleEngine', step === 2 ? 'a' : 'b', ['y > 5', 'n > 1']);
    await orca.warmupOrcaStreamEngine('narrowReactiveStateEngine', rows(0, 2));
  }
  await orca.appendOrcaStreamTable('lefts', rows(10 * step + 20, 0));
  await orca.appendOrcaStreamTable('rights', rows(10 * step, 3));
}
