import java.util.ArrayList;
import java.util.List;
import org.apache.flink.util.Collector;

/** Both sides travel in one stream. Flink keeps no order between two inputs, and these results depend on it. */
public class Joins {
  private static void emit(Tick trade, Tick quote, double[] row, Collector<double[]> out) {
    row[0] = 1;
    row[row.length - 3] = trade.price;
    row[row.length - 2] = quote == null ? Double.NaN : trade.price - quote.price;
    row[row.length - 1] = quote == null ? Double.NaN : quote.qty;
    out.collect(row);
  }

  private static Tick keep(Tick tick, Tick old) {
    return tick.copyTo(old == null ? new Tick() : old);
  }

  public static class Lookup implements PerKey.State {
    public Tick quote;

    @Override
    public void step(Tick tick, double[] row, Collector<double[]> out) {
      if (tick.isQuote) quote = keep(tick, quote);
      else emit(tick, quote, row, out);
    }
  }

  public static class Snapshot implements PerKey.State {
    public Tick trade, quote;

    @Override
    public void step(Tick tick, double[] row, Collector<double[]> out) {
      if (tick.isQuote) quote = keep(tick, quote);
      else trade = keep(tick, trade);
      if (trade == null || quote == null) return;
      row[1] = trade.time;
      row[2] = quote.time;
      emit(trade, quote, row, out);
    }
  }

  public static class LeftSemi implements PerKey.State {
    public List<Tick> waiting = new ArrayList<>();
    public Tick quote;

    @Override
    public void step(Tick tick, double[] row, Collector<double[]> out) {
      if (!tick.isQuote) {
        if (quote != null) emit(tick, quote, row, out);
        else waiting.add(keep(tick, null));
      } else if (quote == null) {
        quote = keep(tick, null);
        for (Tick trade : waiting) emit(trade, quote, row, out);
        waiting.clear();
      }
    }
  }
}
