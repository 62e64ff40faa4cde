#include "base/bequest.h"

#include "base/arena.h"
#include "base/fd.h"

static LIST(int) bequests;

bool bequeath(int fd)
{
    return APPEND(bequests, fd);
}

bool close_all_but_bequests(const int *kept, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (!bequeath(kept[i]))
            return false;
    return close_all_except(bequests.items, bequests.count);
}
