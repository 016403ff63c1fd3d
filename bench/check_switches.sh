#!/usr/bin/env bash
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
# check_switches.sh NM COLUMN OBJECT...
#
# Fails unless each object makes fibers and switches. Those of the column
# "elided" must not use Weft's runtime at all, and "compact" must make blocks.
set -euo pipefail

nm=$1 column=$2
for object in "${@:3}"; do
  symbols=$("$nm" --undefined-only "$object")
  if [[ $column == elided ]]; then
    [[ $symbols != *__weft_* ]] && continue
  elif [[ $column == compact ]]; then
    [[ $symbols == *__weft_create_block* ]] && continue
  elif [[ $symbols == *__weft_create_* && $symbols =~ __weft_(suspend|resume) ]]; then
    continue
  fi
  echo "error: $object is not what the column '$column' is to measure" >&2
  exit 1
done
