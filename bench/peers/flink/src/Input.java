import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.flink.streaming.api.functions.source.legacy.SourceFunction;

/** Emits the loaded rows from a bare loop, and starts the clock at the first. The job runs in this JVM. */
@SuppressWarnings("deprecation")
class Input implements SourceFunction<Tick> {
  static volatile long startNanos;
  private static int appendRows;
  private static long[] times;
  private static double[] prices;
  private static int[] keys;
  private static int[] quantities;

  static void load(Path path) throws IOException {
    ByteBuffer bytes = ByteBuffer.wrap(Files.readAllBytes(path)).order(ByteOrder.LITTLE_ENDIAN);
    int rows = bytes.getInt(0);
    appendRows = bytes.getInt(8);
    bytes.position(16).asLongBuffer().get(times = new long[rows]);
    bytes.position(16 + 8 * rows).asDoubleBuffer().get(prices = new double[rows]);
    bytes.position(16 + 16 * rows).asIntBuffer().get(keys = new int[rows]).get(quantities = new int[rows]);
  }

  @Override
  public void run(SourceContext<Tick> context) throws InterruptedException {
    // The task downstream starts by itself, and its start-up must not be timed.
    Checksum.opened.acquire();
    Tick tick = new Tick();
    startNanos = System.nanoTime();
    for (int row = 0; row < times.length; row++) {
      tick.time = times[row];
      tick.key = keys[row];
      tick.price = prices[row];
      tick.qty = quantities[row];
      tick.isQuote = row / appendRows % 2 == 0;
      context.collect(tick);
    }
  }

  @Override
  public void cancel() {}
}
