"""DAGs that put each operator through its paces."""

from datetime import timedelta

from airflow.sdk import DAG

from orcastream.airflow import OrcastreamBackfillOperator, OrcastreamLoadOperator, OrcastreamSqlOperator

DEFAULTS = {"conn_id": "held"}
COPY = {"graph": "copy", "start": "{{ ds }}", "end": "{{ macros.ds_add(ds, 1) }}", "options": {"warmup": "1H"}}


class FailsOnceAfterLoading(OrcastreamLoadOperator):
    def execute(self, context):
        report = super().execute(context)
        if context["ti"].try_number == 1:
            raise RuntimeError("the worker is lost")
        return report


with DAG("queries", default_args=DEFAULTS):
    OrcastreamSqlOperator(
        task_id="inline",
        sql="select $day::date + 1 as next, $text as text, '{{ ds_nodash }}' as stamp",
        parameters={"day": "{{ ds }}", "text": "'; drop table notes; --"},
    )
    OrcastreamSqlOperator(task_id="file", sql="templated.sql", parameters=[41])
    OrcastreamSqlOperator(
        task_id="types",
        sql="""select 9007199254740993 as long, time '09:30:01' as time, 'ab'::blob as blob, null::double as none,
               timestamp_ns '2021-01-04 09:30:00.000000001' as nanos, [date '2021-01-04', null] as days""",
    )
    OrcastreamSqlOperator(task_id="names", sql="select ? as a, ? as b", parameters=["templated.sql", "{{ ds }}.sql"])
    OrcastreamSqlOperator(task_id="handled", sql="select * from range(3)", handler=len)
    OrcastreamSqlOperator(task_id="wrong", sql="select * from orca_history.absent")
    OrcastreamSqlOperator(task_id="no_file", sql="absent.sql")

with DAG("appends", default_args=DEFAULTS):
    FailsOnceAfterLoading(
        task_id="append",
        table="notes",
        path="{{ dag_run.conf.path }}",
        mode="append",
        options={"skip_rows": 1},
        retries=1,
    )

with DAG("killed", default_args=DEFAULTS):
    OrcastreamBackfillOperator(task_id="copy", retries=1, **COPY)

with DAG("too_slow", default_args=DEFAULTS):
    OrcastreamBackfillOperator(task_id="copy", execution_timeout=timedelta(seconds=3), **COPY)
