#include "base/capability.h"

#include "base/kernel.h"

bool capabilities_get(struct capabilities *sets)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct halves[2] = {0};

    if (syscall(SYS_capget, &header, halves) != 0)
        return false;
    sets->effective = (capability_set)halves[1].effective << 32 | halves[0].effective;
    sets->permitted = (capability_set)halves[1].permitted << 32 | halves[0].permitted;
    sets->inheritable = (capability_set)halves[1].inheritable << 32 | halves[0].inheritable;
    return true;
}

bool capabilities_set(struct capabilities sets)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct halves[2];

    for (unsigned i = 0; i < 2; i++) {
        halves[i].effective = (uint32_t)(sets.effective >> 32 * i);
        halves[i].permitted = (uint32_t)(sets.permitted >> 32 * i);
        halves[i].inheritable = (uint32_t)(sets.inheritable >> 32 * i);
    }
    return syscall(SYS_capset, &header, halves) == 0;
}
