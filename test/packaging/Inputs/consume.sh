#!/usr/bin/env bash
# consume.sh FOLDER CMAKE-OPTION...
# Builds and runs a project that uses Weft, and says which switch it got.
set -euo pipefail
here=$(dirname "$0") folder=$1
shift
rm -rf "$folder" && mkdir -p "$folder"
cp "$here"/{CMakeLists.txt,../../clang-builtins/driver/Inputs/hello.cpp,../../boost/behaviour.cpp} "$folder"
cmake -S "$folder" -B "$folder/build" -G Ninja "$@"
cmake --build "$folder/build"
for program in hello old; do
  "$folder/build/$program"
  # Only a switch in place jumps through a handle outside the runtime's routines.
  if llvm-objdump -d "$folder/build/$program" |
    awk '/>:$/ { ours = /<_*weft_/ } !ours && /jmpq\t\*\(%rdi\)/ { found = 1 } END { exit !found }'; then
    echo "$program is in place"
  else
    echo "$program is call-based"
  fi
done
