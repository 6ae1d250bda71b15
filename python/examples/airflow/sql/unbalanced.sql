-- The securities and days whose volume is not the same at every stage of the ETL. There should be none.
with volumes as (
  select 'raw' as stage, DateTime::date as TradeDate, SecurityID, max(TotalVolumeTrade) as volume
  from orca_history.raw_snapshots
  where DateTime >= $start::date and DateTime < $end::date
  group by all
  union all
  select 'clean', DateTime::date, SecurityID, max(TotalVolumeTrade)
  from orca_history.snapshots
  where DateTime >= $start::date and DateTime < $end::date
  group by all
  union all
  select 'minute', DateTime::date, SecurityID, sum(Volume)
  from orca_history.minute_bars
  where DateTime >= $start::date and DateTime < $end::date
  group by all
  union all
  select 'daily', TradeDate, SecurityID, Volume
  from orca_history.daily_bars
  where TradeDate >= $start::date and TradeDate < $end::date
)
select TradeDate, SecurityID, string_agg(stage || ' ' || volume, ', ' order by stage) as volumes
from volumes
group by TradeDate, SecurityID
having count(*) <> 4 or min(volume) <> max(volume)
order by TradeDate, SecurityID
