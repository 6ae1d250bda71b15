import java.util.Arrays;
import org.apache.flink.util.Collector;

public class Bars {
  private static final int SECOND = 1000;
  private static final int MINUTE = 60_000;
  private static final int STEPS = MINUTE / SECOND;

  /** Empty while its volume is 0. */
  public static class Bar {
    public double open, high, low, close, turnover;
    public long volume;

    void add(Tick tick) {
      extend(tick.price, tick.price, tick.price, tick.price, tick.price * tick.qty, tick.qty);
    }

    Bar merge(Bar later) {
      if (later.volume > 0) extend(later.open, later.high, later.low, later.close, later.turnover, later.volume);
      return this;
    }

    Bar clear() {
      volume = 0;
      return this;
    }

    void emit(long time, double[] row, Collector<double[]> out) {
      if (volume == 0) return;
      row[0] = time;
      row[1] = 1;
      row[2] = open;
      row[3] = high;
      row[4] = low;
      row[5] = close;
      row[6] = volume;
      row[7] = turnover / volume;
      out.collect(row);
    }

    private void extend(double open, double high, double low, double close, double turnover, long volume) {
      boolean isEmpty = this.volume == 0;
      if (isEmpty) this.open = open;
      if (isEmpty || high > this.high) this.high = high;
      if (isEmpty || low < this.low) this.low = low;
      this.close = close;
      this.turnover = isEmpty ? turnover : this.turnover + turnover;
      this.volume += volume;
    }
  }

  public static class Tumbling extends Bar implements PerKey.State {
    public long end;

    @Override
    public void step(Tick tick, double[] row, Collector<double[]> out) {
      if (tick.time >= end) {
        emit(end, row, out);
        clear();
        end = (tick.time / MINUTE + 1) * MINUTE;
      }
      add(tick);
    }
  }

  public static class Session extends Bar implements PerKey.State {
    public long first, last;

    @Override
    public void step(Tick tick, double[] row, Collector<double[]> out) {
      if (tick.time - last >= SECOND) {
        emit(first, row, out);
        clear();
        first = tick.time;
      }
      last = tick.time;
      add(tick);
    }
  }

  /** Before the current slice, the ring has this minute's slices. After it, the last minute's tails. */
  public static class Sliding implements PerKey.State {
    public Bar[] ring = new Bar[STEPS];
    public Bar current = new Bar();
    public Bar head = new Bar();
    public long slice;

    public Sliding() {
      Arrays.setAll(ring, i -> new Bar());
    }

    @Override
    public void step(Tick tick, double[] row, Collector<double[]> out) {
      long reached = tick.time / SECOND;
      long stop = current.volume > 0 ? Math.min(reached, slice + STEPS) : 0;
      for (; slice < stop; slice++) closeSlice(row, out);
      if (slice < reached) {
        head.clear();
        for (Bar bar : ring) bar.clear();
      }
      slice = reached;
      current.add(tick);
    }

    private void closeSlice(double[] row, Collector<double[]> out) {
      int at = (int) (slice % STEPS);
      ring[at].clear().merge(current);
      head.merge(current);
      current.clear();
      (at == STEPS - 1 ? head : new Bar().merge(ring[at + 1]).merge(head)).emit((slice + 1) * SECOND, row, out);
      if (at < STEPS - 1) return;
      for (int i = STEPS - 2; i > 0; i--) ring[i].merge(ring[i + 1]);
      head.clear();
    }
  }
}
