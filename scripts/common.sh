# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
# shellcheck shell=bash
# Set-up that the other scripts share. Source it; do not run it.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${WEFT_BUILD_DIR:-$root/build}

toolchain_packages=(clang-22 libclang-22-dev llvm-22-dev lld-22 g++ cmake
  ninja-build)
bench_packages=(libbenchmark-dev libboost-context1.81-dev
  libboost-fiber1.81-dev python3)

step() { printf '\n== %s\n' "$*"; }

die() {
  echo "error: $*" >&2
  exit 1
}

# Installs those of the named Debian packages that are missing.
install_packages() {
  command -v dpkg-query >/dev/null ||
    die "this script needs Debian; elsewhere, install the like of: $*"
  local package missing=() as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0

  step "Installing with apt-get: ${missing[*]}"
  if ((EUID != 0)); then
    command -v sudo >/dev/null ||
      die "sudo is missing; as root, run: apt-get install ${missing[*]}"
    as_root=(sudo)
  fi
  # One stale source that we do not need must not stop the installation.
  "${as_root[@]}" apt-get update -qq || true
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Configures the CMake project $1 in $2, with the options that follow.
configure_once() {
  local source=$1 binary=$2
  shift 2
  [[ -f $binary/build.ninja ]] ||
    cmake -S "$source" -B "$binary" -G Ninja --log-level=WARNING "$@"
}

build_weft() {
  step "Building Weft in $build"
  configure_once "$root" "$build" -DCMAKE_CXX_COMPILER=clang++-22 \
    -DCMAKE_ASM_COMPILER=clang-22 -DWEFT_WERROR=ON -DWEFT_ASSERTIONS=ON
  cmake --build "$build"
}

# Builds the named benchmark programs.
build_bench() {
  install_packages "${toolchain_packages[@]}" "${bench_packages[@]}"
  build_weft
  step "Building the benchmarks"
  configure_once "$root/bench" "$build/bench" \
    -DCMAKE_CXX_COMPILER="$build/bin/weft-clang++"
  bench_targets=("$@")
  cmake --build "$build/bench" --target "$@"
}

# Runs the benchmarks whose "row/column" matches $2, in $1 rounds of three
# repetitions, and prints their tables. Each round is a new process of a newly
# linked program. The rest are options for bench/report.py.
run_bench() {
  local rounds=$1 filter=$2 program workload cell
  shift 2
  for ((; rounds > 0; --rounds)); do
    for program in "$build"/bench/{weft-bench,drop-in-*}; do
      [[ ! -x $program ]] ||
        "$program" --benchmark_filter="$filter" --benchmark_repetitions=3 \
          --benchmark_min_time=0.004 --benchmark_format=json \
          --benchmark_enable_random_interleaving=true \
          2> >(grep -v '^Failed to match' >&2)
    done
    while IFS=$'\t' read -r program workload cell; do
      program=$build/bench/library/$program
      [[ ! -x $program || ! $cell =~ $filter ]] || "$program" "$workload" "$cell"
    done <"$build/bench/library/cells.txt"
    if ((rounds > 1)); then
      echo "--shuffle-sections=.text*=$rounds" >"$build/bench/layout.rsp"
      cmake --build "$build/bench" --target "${bench_targets[@]}" >/dev/null
    fi
  done >"$build/bench/results.json"
  python3 -B "$root/bench/report.py" "$build/bench/results.json" "$@"
}
