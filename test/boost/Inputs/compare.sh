#!/usr/bin/env bash
# compare.sh TEMP FOLDER LIBRARY EXAMPLE...
set -euo pipefail
temp=$1 folder=/usr/share/doc/libboost1.81-doc/examples/libs/$2 library=$3
shift 3
for example in "$@"; do
  echo "$folder/$example.cpp"
  flags=(-std=c++14 -w "$folder/$example.cpp" ${library:+"$library"} -lboost_context)
  clang++ "${flags[@]}" -o "$temp.boost"
  weft-clang++ -O2 -fweft-boost -mllvm -verify-machineinstrs "${flags[@]}" -o "$temp.weft"
  timeout 60 "$temp.boost" >"$temp.expected" 2>&1
  timeout 60 "$temp.weft" 2>&1 | diff "$temp.expected" -
done
