#include "enforce/privilege.h"

#include <errno.h>
#include <sys/prctl.h>

/* no_new_privs already stops an exec from bringing these back. This is the second lock, for those who can turn it. */
static bool shrink_bounding_set(capability_set kept)
{
    for (unsigned capability = 0; capability < 64; capability++)
        if (!(kept >> capability & 1) && prctl(PR_CAPBSET_DROP, capability, 0, 0, 0) != 0)
            return errno == EINVAL || fail_errno("cannot shrink the capability bounding set");
    return true;
}

bool privilege_drop(const struct plan *plan)
{
    const struct capabilities held = plan->host.capabilities;
    const capability_set kept = plan->kept_capabilities;
    const bool is_root_of_namespace = plan->namespaces.user && plan->host.uid == 0;

    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0)
        return fail_errno("cannot set no_new_privs");
    if (held.permitted == kept && !plan->namespaces.user)
        return true;
    if (((held.effective & CAPABILITY(SETPCAP)) || is_root_of_namespace) && !shrink_bounding_set(kept))
        return false;
    return capabilities_set((struct capabilities){held.effective & kept, kept, held.inheritable & kept}) ||
           fail_errno("cannot drop capabilities");
}
