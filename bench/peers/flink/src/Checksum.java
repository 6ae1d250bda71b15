import java.util.concurrent.Semaphore;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.streaming.api.functions.sink.legacy.RichSinkFunction;

/** Sums every column, and stops the clock at the end of input. A result is an array in which NaN is null. */
@SuppressWarnings("deprecation")
class Checksum extends RichSinkFunction<double[]> {
  static final Semaphore opened = new Semaphore(0);
  static volatile long endNanos;
  static volatile double[] result;
  private double[] sums;

  @Override
  public void open(OpenContext context) {
    opened.release();
  }

  @Override
  public void invoke(double[] row, Context context) {
    if (sums == null) sums = new double[row.length];
    for (int i = 0; i < row.length; i++) if (!Double.isNaN(row[i])) sums[i] += row[i];
  }

  @Override
  public void finish() {
    endNanos = System.nanoTime();
    result = sums;
  }
}
