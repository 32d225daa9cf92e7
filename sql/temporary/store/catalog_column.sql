-- One row per column of the current database's own tables and views.
select table_name as relation, column_name as "column", data_type as "type", comment as meaning
from duckdb_columns()
where database_name = current_database() and schema_name = 'main'
order by table_name, column_index;
