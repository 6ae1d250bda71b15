import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.util.Collector;

/**
 * One state object for each key, changed in place, as the heap backend allows. A key's own rows close its windows, as
 * in our engines, so there are no timers or watermarks, and a sliding window does not add each row to sixty windows.
 */
class PerKey<S extends PerKey.State> extends KeyedProcessFunction<Integer, Tick, double[]> {
  interface State {
    /** Fills `row` for each result. The key's column is 1, since the checksum counts keys. */
    void step(Tick tick, double[] row, Collector<double[]> out);
  }

  interface Factory<S> extends java.io.Serializable {
    S create();
  }

  private final Class<S> type;
  private final Factory<S> factory;
  private final double[] row;
  private transient ValueState<S> states;

  PerKey(Class<S> type, Factory<S> factory, int columns) {
    this.type = type;
    this.factory = factory;
    this.row = new double[columns];
  }

  @Override
  public void open(OpenContext context) {
    states = getRuntimeContext().getState(new ValueStateDescriptor<>("state", type));
  }

  @Override
  public void processElement(Tick tick, Context context, Collector<double[]> out) throws Exception {
    S state = states.value();
    if (state == null) states.update(state = factory.create());
    state.step(tick, row, out);
  }
}
