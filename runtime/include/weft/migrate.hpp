// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Handing a suspended fiber to another thread. See docs/migration.md.

#ifndef WEFT_MIGRATE_HPP
#define WEFT_MIGRATE_HPP

#include <fiber_context>

namespace weft {

// Makes `fiber` belong to no thread, like one that has not started: the next
// thread to resume it owns it. Only its owner may call this, and all the frames
// on its stack should have been compiled with -fweft-migrate.
inline void disown(std::fiber_context& fiber) noexcept {
  if (!fiber.can_resume())
    detail::fail(fiber ? "cannot disown a fiber that belongs to another thread"
                       : "cannot disown an empty fiber_context");
  detail::disown(detail::fiber_access::peek(fiber));
}

} // namespace weft

#endif // WEFT_MIGRATE_HPP
