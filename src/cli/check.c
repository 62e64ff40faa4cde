#include "cli/check.h"

#include "base/kernel.h"
#include "base/text.h"
#include "cli/json.h"
#include "enforce/namespaces.h"
#include "enforce/seccomp.h"
#include "plan/planner.h"

#include <stdio.h>
#include <sys/utsname.h>

struct feature {
    const char *name, *purpose;
    bool is_available;
    const char *cure;
    const char *cause; /* or NULL */
};

struct trial {
    struct policy policy;
    struct plan plan;
    struct namespaces namespaces;
};

static bool run_trial(struct trial *trial)
{
    static char *const no_command[] = {NULL};

    trial->policy.close_fds = true;
    return plan_make(&trial->plan, &trial->policy, no_command) && namespaces_make(&trial->namespaces, &trial->plan) &&
           plan_settle(&trial->plan, trial->namespaces.granted, trial->namespaces.refusal);
}

static bool setting_is(const char *path, char value)
{
    char text[16];

    return read_text(path, text, sizeof text) && text[0] == value;
}

static const char *namespace_cure(const struct host *host)
{
    if (host->in_sandbox)
        return "ask for it in the outer sandbox-run";
    if (!host->has_proc)
        return "mount /proc";
    if (setting_is("/proc/sys/kernel/apparmor_restrict_unprivileged_userns", '1'))
        return "copy " PKGDATADIR "/apparmor/sandbox-run to /etc/apparmor.d, and reload AppArmor";
    if (setting_is("/proc/sys/user/max_user_namespaces", '0'))
        return "as root: sysctl user.max_user_namespaces=16384";
    if (setting_is("/proc/sys/kernel/unprivileged_userns_clone", '0'))
        return "as root: sysctl kernel.unprivileged_userns_clone=1";
    return "in Docker, use --security-opt seccomp=unconfined --security-opt apparmor=unconfined; "
           "in a systemd unit, relax RestrictNamespaces= and allow @mount";
}

static void print_text(const struct feature *features, size_t count, const struct host *host, const char *kernel)
{
    char escaped[MESSAGE_MAX];

    printf("Linux %s, Landlock ABI %d, ptrace_scope %d\n\n", escape(escaped, sizeof escaped, kernel, ""),
           host->landlock_abi, host->yama_scope);
    for (const struct feature *feature = features; feature < features + count; feature++) {
        printf("%-4s%-19s%s\n", feature->is_available ? "yes" : "NO", feature->name, feature->purpose);
        if (!feature->is_available && feature->cause != NULL)
            printf("%23scause: %s\n", "", escape(escaped, sizeof escaped, feature->cause, ""));
        if (!feature->is_available)
            printf("%23scure: %s\n", "", feature->cure);
    }
}

static void print_json(const struct feature *features, size_t count, const struct host *host, const char *kernel)
{
    json_open(NULL, '{');
    json_string("kernel", kernel);
    json_number("landlock_abi", (uint64_t)host->landlock_abi);
    json_number("ptrace_scope", (uint64_t)host->yama_scope);
    json_open("features", '{');
    for (const struct feature *feature = features; feature < features + count; feature++) {
        json_open(feature->name, '{');
        json_bool("available", feature->is_available);
        json_string("purpose", feature->purpose);
        json_string("cause", feature->is_available ? NULL : feature->cause);
        json_string("cure", feature->is_available ? NULL : feature->cure);
        json_close();
    }
    json_close();
    json_close();
}

bool check_host_features(bool as_json)
{
    struct trial view = {.policy.view = VIEW_REQUIRE}, network = {.policy.loopback = true};
    struct utsname system;

    if (!policy_add_unveil(&view.policy, "/dev/zero:r", true, NULL) || !run_trial(&view) || !run_trial(&network))
        return false;
    if (uname(&system) != 0)
        return fail_errno("cannot tell the kernel's version");
    const struct host *host = &view.plan.host;
    const int abi = host->landlock_abi;
    const struct feature features[] = {
        {"seccomp", "the promises (required)", host->has_seccomp, "use a kernel built with CONFIG_SECCOMP_FILTER",
         NULL},
        {"landlock", "the veil (required)", abi > 0, "use Linux 5.13 or later, with landlock in its lsm= boot argument",
         NULL},
        {"landlock_refer", "renames between directories", abi >= ABI_REFER, "use Linux 5.19 or later", NULL},
        {"landlock_truncate", "truncation, without the monitor's help", abi >= ABI_TRUNCATE, "use Linux 6.2 or later",
         NULL},
        {"landlock_tcp", "a second fence behind --connect and --bind", abi >= ABI_TCP, "use Linux 6.7 or later", NULL},
        {"landlock_ioctl", "no ioctls on devices that are only to be read", abi >= ABI_IOCTL, "use Linux 6.10 or later",
         NULL},
        {"landlock_scopes", "no signals to processes outside a veil", abi >= ABI_SCOPES, "use Linux 6.12 or later",
         NULL},
        {"monitor", "messages, --learn, and all that no namespace is there for", view.plan.has_monitor,
         "run outside any other monitored sandbox, with /proc mounted and ptrace_scope below 2",
         view.plan.monitor_obstacle},
        {"pidfd_getfd", "without it, the monitor makes the command's sockets", host->can_borrow_fds,
         "in Docker, add --cap-add SYS_PTRACE; in a systemd unit, allow pidfd_getfd", NULL},
        {"killable_wait", "without it, a signal can rarely make the monitor repeat a call",
         !host->in_sandbox && seccomp_has_killable_wait(), "use Linux 5.19 or later", NULL},
        {"view", "without it, the monitor narrows and keeps --private-tmp, and stat sees all",
         view.plan.namespaces.mount, namespace_cure(host), view.namespaces.refusal},
        {"private_network", "without it, the monitor keeps --net loopback on the host's ports",
         network.plan.namespaces.network, namespace_cure(host), network.namespaces.refusal},
    };
    (as_json ? print_json : print_text)(features, COUNT(features), host, system.release);
    return true;
}
