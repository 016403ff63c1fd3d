#!/usr/bin/env bash
# snippet.sh NAME
# Prints the block of docs/install.md that follows <!-- NAME -->.
set -euo pipefail
sed -n "/^<!-- $1 -->\$/,/^\`\`\`\$/p" "$(dirname "$0")/../../../docs/install.md" |
  sed '1,2d;$d' | grep .
