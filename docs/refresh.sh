#!/bin/sh
# Refresh a study, and pass on a shared copy and its report when anything has changed.
# It prints nothing if all is well and nothing is new, so cron sends mail only when there is something to read.
#
#     refresh.sh STUDY.toml PUBLIC_FOLDER
set -eu
study=$1
public=$2
name=$(basename "$study" .toml)
db=$(dirname "$study")/$name.duckdb

status=0
outcome=$(chronic-db build "$study" --strict) || status=$?
[ "$status" -ne 4 ] || exit 0 # another build or a writer has the file: the next run will catch up
[ "$status" -eq 0 ] || exit "$status"

# The report is written last, so if it is older than the database an earlier run stopped short.
if [ ! -e "$public/$name.html" ] || [ -n "$(find "$db" -newer "$public/$name.html")" ]; then
    printf '%s\n' "$outcome"
    chronic-db share "$db" --out "$public/$name.duckdb"
    chronic-db report "$public/$name.duckdb"
fi
