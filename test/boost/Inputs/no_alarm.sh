#!/usr/bin/env bash
# no_alarm.sh FOLDER...
# Fails if a source there draws one of Weft's diagnostics. Some of Boost's
# examples need a GPU's headers or do not compile with Clang, and prove nothing.
set -euo pipefail
checked=0
while read -r source; do
  standard=c++14
  [[ $source == /usr/share/doc/* ]] || standard=c++20
  if output=$(weft-clang++ -std=$standard -fweft-boost -fsyntax-only "$source" 2>&1); then
    checked=$((checked + 1))
  fi
  if grep -E 'Wweft|weft::no_suspend' <<<"$output"; then
    exit 1
  fi
done < <(find "$@" -name '*.cpp')
echo "$checked sources are silent"
((checked >= 50))
