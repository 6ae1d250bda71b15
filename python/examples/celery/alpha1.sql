-- The first of WorldQuant's "101 Formulaic Alphas" (Kakushadze, 2016):
--
--   rank(Ts_ArgMax(SignedPower((returns < 0 ? stddev(returns, 20) : close), 2), 5)) - 0.5
--
-- Windows count a security's own bars, and reach back before $first, so a day's value is the same in any range.
with gains as (
  select TradeDate, SecurityID, Close, row_number() over bars as nth, Close / lag(Close) over bars - 1 as gain
  from orca_history.daily_bars
  where list_contains($securities, SecurityID) and TradeDate <= $last
  window bars as (partition by SecurityID order by TradeDate)
),
powers as (
  select *, pow(case when gain >= 0 then Close when nth >= 20 then stddev_samp(gain) over bars end, 2) as power
  from gains
  window bars as (partition by SecurityID order by TradeDate rows 19 preceding)
),
peaks as (
  select *, case when nth >= 5 and count(power) over bars > 0 then
    list_position(list(power) over bars, max(power) over bars)
  end as peak
  from powers
  window bars as (partition by SecurityID order by TradeDate rows 4 preceding)
)
select
  TradeDate,
  SecurityID,
  case when peak is not null then
    rank() over (partition by TradeDate order by peak nulls last) / count(peak) over (partition by TradeDate) - 0.5
  end as alpha
from peaks
where TradeDate >= $first
order by TradeDate
