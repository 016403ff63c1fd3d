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
  if llvm-objdump -d "$folder/build/$program" | grep 'call.*<__weft_resume_with' >/dev/null; then
    echo "$program is call-based"
  else
    echo "$program is in place"
  fi
done
