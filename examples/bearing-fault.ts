/**
 * Finds a damaged bearing from the spectrum of its vibration. Run it with `npx tsx examples/bearing-fault.ts`.
 *
 * The vibration is synthetic. A pit in a bearing's outer race is struck by each ball that passes, here 89 times a
 * second, and each strike rings at a high pitch. The strikes are faint beside the turning of the shaft, so a limit on
 * loudness would miss them. Their rhythm shows in the spectrum of the envelope of the high band.
 */
import { openRuntime } from 'orcastream';

const SAMPLE_RATE = 4000;
const SECONDS = 8;
const [SHAFT_HERTZ, FAULT_HERTZ, RINGING_HERTZ] = [25, 89, 1500];

const runtime = await openRuntime();
const graph = (await runtime.createCatalog('plant')).createStreamGraph('bearings');

const vibration = graph.source('vibration', { time: 'NANOTIME', machine: 'SYMBOL', g: 'DOUBLE' });
const alerts = vibration
  .timeSeriesEngine({
    keyColumn: 'machine',
    timeColumn: 'time',
    windowSize: 1e9,
    step: 1e9,
    // The details of dwt are the high band, and abs of that is its envelope. Of one second, element k is k hertz.
    metrics: { spectrum: 'abs(fft(abs(dwt(toArray(g))[1])))[0:200]' },
  })
  .reactiveStateEngine({
    keyColumn: 'machine',
    metrics: {
      time: 'second(time)',
      hertz: '85 + rowImax(spectrum[85:94])',
      timesNoise: 'round(rowMax(spectrum[85:94]) / rowAvg(spectrum[60:120]), 1)',
    },
  })
  // One alert, when the peak has stood out for two seconds running.
  .reactiveStateEngine({
    keyColumn: 'machine',
    metrics: ['time', 'hertz', 'timesNoise'],
    filter: 'cumPositiveStreak(timesNoise > 5) == 2',
  })
  .sink('alerts');
await graph.submit();

let seed = 1;
const noise = (): number => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647 - 0.5;
const tone = (hertz: number, t: number): number => Math.sin(2 * Math.PI * hertz * t);
const ringing = (age: number): number => (age < 0 ? 0 : Math.exp(-600 * age) * tone(RINGING_HERTZ, age));

const MACHINES: Record<string, (t: number) => number> = {
  fan: (t) => tone(SHAFT_HERTZ, t) + 0.4 * noise(),
  // The loudest by far, and a tool is dropped on it, but its bearing is sound.
  mill: (t) => 4 * tone(SHAFT_HERTZ, t) + noise() + 20 * ringing(t - 2.5),
  // Its bearing is damaged after four seconds.
  pump: (t) => tone(SHAFT_HERTZ, t) + 0.4 * noise() + (t < 4 ? 0 : 0.6 * ringing(t % (1 / FAULT_HERTZ))),
};

for (let second = 0; second < SECONDS; second++) {
  const ticks = Array.from({ length: SAMPLE_RATE }, (_, i) => second * SAMPLE_RATE + i);
  for (const [machine, signal] of Object.entries(MACHINES)) {
    await vibration.append(ticks.map((n) => ({ time: n * (1e9 / SAMPLE_RATE), machine, g: signal(n / SAMPLE_RATE) })));
  }
}
await graph.endInput();
console.table((await alerts.read()).toJSON());
await runtime.close();
