/*
 * A listing is made here if it must leave names out, or if the directory may be a capability without r, which is open
 * for reading all the same. Any other continues: a second thread could then learn hidden names, as it can with stat.
 */
#include "monitor/files/listing.h"

#include "base/kernel.h"
#include "call-numbers.h"
#include "monitor/files/lookup.h"
#include "monitor/files/own_entries.h"
#include "monitor/files/walk.h"
#include "plan/capability_tag.h"
#include "plan/gates/file_gates.h"
#include "plan/layers.h"
#include "plan/verdict.h"

#include <errno.h>
#include <stdalign.h>
#include <string.h>

/* Both forms of the call start an entry with an inode, an offset and its length. */
enum {
    LENGTH_OFFSET = 16,
    OLD_NAME_OFFSET = 18,
    NAME_OFFSET = 19
};

static bool is_shared(const struct plan *plan, const char *directory)
{
    const struct path_rule *rule = paths_nearest(&plan->paths, directory);

    return rule != NULL && layers_share(plan, rule) && strcmp(rule->path, directory) == 0;
}

static bool holds_hidden(const struct plan *plan, const char *directory)
{
    char name[NAME_MAX + 1];

    if (directory[0] != '/' || !(verdict_at(&plan->paths, directory).letters & LETTER_R))
        return false;
    FOR_EACH_BELOW (rule, &plan->paths, directory)
        if (rule_hides(rule) && *path_first_below(rule->path, directory, name) == '\0')
            return true;
    return is_shared(plan, directory);
}

static bool is_listed(const struct request *request, const char *directory, const char *name)
{
    const struct plan *plan = request->plan;
    char path[PATH_MAX];

    if (directory == NULL || path_is_dots(name) || !path_join(path, directory, name))
        return true;
    if (verdict_unlists(&plan->paths, path))
        return false;
    return !is_shared(plan, directory) || own_entries_owner(request->monitor, path) == ENTRY_OWN ||
           strcmp(paths_nearest(&plan->paths, path)->path, path) == 0 || paths_lead_through(&plan->paths, path);
}

static size_t leave_out(const struct request *request, const char *directory, char *entries, size_t length)
{
    const size_t name_offset = request->call == CALL_getdents64 ? NAME_OFFSET : OLD_NAME_OFFSET;
    size_t kept = 0;
    uint16_t size;

    for (size_t offset = 0; offset < length; offset += size) {
        memcpy(&size, entries + offset + LENGTH_OFFSET, sizeof size);
        if (is_listed(request, directory, entries + offset + name_offset)) {
            memmove(entries + kept, entries + offset, size);
            kept += size;
        }
    }
    return kept;
}

/* path is NULL if nothing is left out. An empty answer would mean the end, so it reads on until it has something. */
static long list(const struct request *request, int directory, const char *path)
{
    alignas(uint64_t) char entries[32 * 1024];
    const size_t room = (uint32_t)request->arguments[2];
    size_t kept = 0;

    for (long length = 1; kept == 0 && length > 0;) {
        length = syscall(request->call, directory, entries, room < sizeof entries ? room : sizeof entries);
        if (length < 0)
            return -errno;
        kept = leave_out(request, path, entries, (size_t)length);
    }
    const int error = request_write(request, request->arguments[1], entries, kept);
    return error != 0 ? error : (long)kept;
}

/* The caller's own offset is out of reach, so its descriptor is replaced by one that has been read as far. */
static long list_on_copy(const struct request *request, int located, const char *path)
{
    const int number = (int)request->arguments[0];
    struct open_file file;

    if (!lookup_open_file(request, number, &file) || (file.flags & O_PATH))
        return -EBADF;
    SCOPED int copy = openat(located, ".", (file.flags & (TAG_FLAGS | O_NONBLOCK)) | O_DIRECTORY | O_CLOEXEC);
    if (copy < 0 || lseek(copy, file.offset, SEEK_SET) < 0)
        return -errno;
    const long length = list(request, copy, path);
    const struct seccomp_notif_addfd swap = {request->id, SECCOMP_ADDFD_FLAG_SETFD, (uint32_t)copy, (uint32_t)number,
                                             (uint32_t)file.flags & O_CLOEXEC};
    return length <= 0 || ioctl(request->monitor->listener, SECCOMP_IOCTL_NOTIF_ADDFD, &swap) >= 0 ? length : -errno;
}

long answer_listing(struct request *request)
{
    const struct plan *plan = request->plan;
    const int number = (int)request->arguments[0];
    SCOPED int directory = number < 0 ? -EBADF : lookup_descriptor(request, number);
    const bool guards_capabilities = gates_guard_listing(plan);
    struct location location;

    location_start(&location);
    if (directory < 0)
        return guards_capabilities ? directory : ANSWER_CONTINUE;
    const bool is_capability = guards_capabilities && lookup_capability(request, number, directory, &location);
    if (is_capability && !(location.letters & LETTER_R && (plan->host.can_borrow_fds || plan_holds(plan, P(RPATH)))))
        return -EACCES;
    name_location(request, directory, NULL, &location);
    const char *path = holds_hidden(plan, location.path) ? location.path : NULL;
    if (path == NULL && !guards_capabilities)
        return ANSWER_CONTINUE;
    if (!request_is_live(request))
        return -ESRCH;
    if (plan->host.can_borrow_fds)
        return list(request, directory, path);
    /* The copy is opened by us, so it must be of a directory that the caller may read. */
    return is_capability || (verdict_at(&plan->paths, location.path).letters & LETTER_R)
               ? list_on_copy(request, directory, path)
               : -EACCES;
}
