/** An input row. Its key is an integer, as ours is a dictionary code. */
public class Tick {
  public long time;
  public int key;
  public double price;
  public int qty;
  public boolean isQuote;

  /** With object reuse, a row that is kept must be copied. */
  Tick copyTo(Tick copy) {
    copy.time = time;
    copy.key = key;
    copy.price = price;
    copy.qty = qty;
    copy.isQuote = isQuote;
    return copy;
  }
}
