// The headers leave the program its own global names.
// RUN: %cxx -fsyntax-only %s

#include <weft/await.hpp>
#include <weft/continuation.hpp>
#include <weft/execution_context.hpp>
#include <weft/fiber.hpp>
#include <weft/generator.hpp>

using namespace weft;

struct abi {};
struct signal {};
struct stack_t {};
struct v2 {};

void use(abi, signal, stack_t, v2);
