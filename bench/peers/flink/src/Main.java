import java.nio.file.Path;
import java.util.Scanner;
import org.apache.flink.api.common.typeinfo.PrimitiveArrayTypeInfo;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.functions.KeySelector;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.configuration.PipelineOptions;
import org.apache.flink.configuration.StateBackendOptions;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.DataStreamUtils;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/**
 * Runs one job for each line, `<task> shuffled` or `<task> chained`. The first is the usual `keyBy`, which serializes
 * each row for another thread. The second leaves that out, which is sound at parallelism 1 and is Flink at its best.
 */
public class Main {
  /** Keeps the local cluster's servers on loopback. */
  private static final String[] ADDRESS_OPTIONS = {
    "rest.address", "rest.bind-address", "jobmanager.bind-host", "taskmanager.bind-host", "taskmanager.host"
  };

  public static void main(String[] args) throws Exception {
    Input.load(Path.of(args[0]));
    for (Scanner lines = new Scanner(System.in); lines.hasNext(); ) {
      runJob(lines.next(), lines.next().equals("chained"));
      StringBuilder answer = new StringBuilder().append((Checksum.endNanos - Input.startNanos) / 1e9);
      if (Checksum.result != null) for (double sum : Checksum.result) answer.append(' ').append(sum);
      // Now, or the collector would run in another contender's time.
      System.gc();
      System.out.println(answer);
    }
    System.exit(0);
  }

  @SuppressWarnings("deprecation")
  private static void runJob(String task, boolean isChained) throws Exception {
    Configuration configuration = new Configuration()
        .set(StateBackendOptions.STATE_BACKEND, "hashmap")
        .set(PipelineOptions.OBJECT_REUSE, true)
        // Fails where a type would fall back on Kryo, which is slow.
        .set(PipelineOptions.GENERIC_TYPES, false);
    for (String option : ADDRESS_OPTIONS) configuration.setString(option, "localhost");
    StreamExecutionEnvironment environment = StreamExecutionEnvironment.createLocalEnvironment(1, configuration);
    DataStream<Tick> ticks = environment.addSource(new Input());
    KeySelector<Tick, Integer> key = tick -> tick.key;
    (isChained ? DataStreamUtils.reinterpretAsKeyedStream(ticks, key, Types.INT) : ticks.keyBy(key, Types.INT))
        .process(functionOf(task), PrimitiveArrayTypeInfo.DOUBLE_PRIMITIVE_ARRAY_TYPE_INFO)
        .addSink(new Checksum());
    environment.execute(task);
  }

  private static PerKey<?> functionOf(String task) {
    return switch (task) {
      case "rolling" -> new PerKey<>(Rolling.class, Rolling::new, 5);
      case "bars" -> new PerKey<>(Bars.Tumbling.class, Bars.Tumbling::new, 8);
      case "sliding" -> new PerKey<>(Bars.Sliding.class, Bars.Sliding::new, 8);
      case "sessions" -> new PerKey<>(Bars.Session.class, Bars.Session::new, 8);
      case "lookup" -> new PerKey<>(Joins.Lookup.class, Joins.Lookup::new, 4);
      case "snapshot" -> new PerKey<>(Joins.Snapshot.class, Joins.Snapshot::new, 6);
      case "semi" -> new PerKey<>(Joins.LeftSemi.class, Joins.LeftSemi::new, 4);
      default -> throw new IllegalArgumentException(task);
    };
  }
}
