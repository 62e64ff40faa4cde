/*
 * Whatever is mounted on a path can normally be seen by stat. The exception is a sysctl that has been unregistered,
 * which answers ENOENT to everything. So we bind the settings of a throwaway network's interface, and then give it
 * packets too small for IPv4. Renaming it would do as well, but leaves a line in the kernel's log.
 */
#include "enforce/tombstone.h"

#include "base/error.h"
#include "base/fd.h"
#include "enforce/mounts.h"

#include <net/if.h>
#include <sched.h>
#include <sys/ioctl.h>

#define SETTINGS "/proc/sys/net/ipv4/conf/lo"

enum {
    INERT = MOUNT_ATTR_RDONLY | MOUNT_ATTR_NODEV | MOUNT_ATTR_NOEXEC
};

int tombstone_plain_cover(bool is_directory)
{
    if (!is_directory)
        return mount_copy("/dev/null", INERT);
    SCOPED int cover = mount_tmpfs("0");
    return cover >= 0 && mount_restrict(cover, INERT, false) ? move_fd(&cover) : -1;
}

int tombstone_make(struct tombstones *tombstones, bool is_directory)
{
    if (!tombstones->tried)
        tombstones->available = unshare(CLONE_NEWNET) == 0 && access(SETTINGS "/tag", F_OK) == 0;
    tombstones->tried = true;
    if (!tombstones->available)
        return tombstone_plain_cover(is_directory);
    return mount_copy(is_directory ? SETTINGS : SETTINGS "/tag", INERT);
}

bool tombstones_seal(const struct tombstones *tombstones)
{
    struct ifreq tiny = {.ifr_name = "lo", .ifr_mtu = 1};

    if (!tombstones->available)
        return true;
    SCOPED int any_socket = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    return (any_socket >= 0 && ioctl(any_socket, SIOCSIFMTU, &tiny) == 0) || fail_errno("cannot hide a path");
}
