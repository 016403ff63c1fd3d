// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "workloads.hpp"

#include <fiber_context>

static const bool added = bench::add_column<std::fiber_context>(COLUMN);
