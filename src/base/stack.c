#include "base/stack.h"

#include <stdalign.h>

void *spare_stack(void)
{
    static alignas(4096) char stack[512 * 1024];

    return stack + sizeof stack;
}
