// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "workloads.hpp"

#include <boost/context/fiber.hpp>

static const bool added = bench::add_column<boost::context::fiber>(COLUMN);
