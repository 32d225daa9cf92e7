-- One row: the share of the waves' clusters whose codes are in another wave too.
with counted as (
    select count(*) over (partition by stratum, cluster) as waves from design_cluster
    where cluster is not null
)

select coalesce(avg((waves > 1)::integer), 0) as share from counted;
