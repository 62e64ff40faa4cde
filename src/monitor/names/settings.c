#include "monitor/names/settings.h"

#include <string.h>
#include <sys/mman.h>

static const char *copy_once(struct settings_file *file, const char *text)
{
    SCOPED int copy = file->was_seen ? -1 : memfd_create("settings", MFD_CLOEXEC);

    if (copy < 0 || !write_all(copy, text, strlen(text)))
        return NULL;
    file->was_seen = true;
    file->copy = fd_link(move_fd(&copy));
    return file->copy.path;
}

const char *settings_news(struct settings_file *file, const char *path, const char *frozen)
{
    const struct stat *before = &file->status;
    struct stat now = {0};

    if (frozen != NULL)
        return copy_once(file, frozen);
    (void)stat(path, &now);
    if (file->was_seen && same_file(file_id(&now), file_id(before)) && now.st_size == before->st_size &&
        now.st_ctim.tv_sec == before->st_ctim.tv_sec && now.st_ctim.tv_nsec == before->st_ctim.tv_nsec)
        return NULL;
    file->was_seen = true;
    file->status = now;
    return path;
}
