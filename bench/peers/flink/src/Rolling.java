import org.apache.flink.util.Collector;

/** A ring and running sums. */
public class Rolling implements PerKey.State {
  private static final int WINDOW = 20;
  public double[] ring = new double[WINDOW];
  public double sum;
  public double squares;
  public long volume;
  public int count;

  @Override
  public void step(Tick tick, double[] row, Collector<double[]> out) {
    double price = tick.price;
    double leaving = ring[count % WINDOW];
    row[0] = 1;
    row[4] = count > 0 ? price - ring[(count - 1) % WINDOW] : Double.NaN;
    ring[count++ % WINDOW] = price;
    sum += price - leaving;
    squares += price * price - leaving * leaving;
    row[1] = count < WINDOW ? Double.NaN : sum / WINDOW;
    row[2] = count < WINDOW ? Double.NaN : Math.sqrt((squares - sum * sum / WINDOW) / (WINDOW - 1));
    row[3] = volume += tick.qty;
    out.collect(row);
  }
}
