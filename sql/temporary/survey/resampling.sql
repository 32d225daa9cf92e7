-- One row: how records become units. `method` is `none`, `bootstrap` or `supplied`.
create temp table resampling (method varchar);
