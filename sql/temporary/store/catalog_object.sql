-- One row per thing that somebody created in the database called $database.
with everything as (
    select database_name, schema_name, table_name as name, 'table' as kind, sql, comment from duckdb_tables()
    union all
    select database_name, schema_name, view_name as name, 'view' as kind, sql, comment from duckdb_views()
    where not internal
    union all
    select distinct
        database_name, schema_name, function_name as name, replace(function_type, '_', ' ') as kind,
        null as sql, comment
    from duckdb_functions()
    where not internal
    union all
    select database_name, schema_name, sequence_name as name, 'sequence' as kind, sql, comment from duckdb_sequences()
    union all
    select database_name, schema_name, type_name as name, 'type' as kind, null as sql, comment from duckdb_types()
    where not internal
    union all
    select database_name, schema_name, schema_name as name, 'schema' as kind, sql, comment from duckdb_schemas()
    where schema_name != 'main' and not internal
)

select schema_name as "schema", name, kind, sql as definition, comment
from everything
where database_name = $database
order by "schema", name;
