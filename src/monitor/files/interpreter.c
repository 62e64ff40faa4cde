#include "monitor/files/interpreter.h"

#include "monitor/files/lookup.h"
#include "monitor/files/rights.h"
#include "plan/script.h"

#include <elf.h>
#include <errno.h>
#include <string.h>

/* A header that is cut short stops the kernel too. */
static void read_loader(int fd, const Elf64_Ehdr *header, char name[static PATH_MAX])
{
    Elf64_Phdr segment;

    for (size_t i = 0; i < header->e_phnum; i++) {
        if (pread(fd, &segment, sizeof segment, (off_t)(header->e_phoff + i * sizeof segment)) != sizeof segment)
            return;
        if (segment.p_type != PT_INTERP)
            continue;
        const ssize_t length = pread(fd, name, PATH_MAX - 1, (off_t)segment.p_offset);
        name[length < 0 ? 0 : length] = '\0';
        return;
    }
}

/* Leaves the name empty if there is none. A file that cannot be read could name any, so that is an error. */
static int read_interpreter(const struct location *program, char name[static PATH_MAX])
{
    union {
        char text[SCRIPT_HEAD_SIZE + 1];
        Elf64_Ehdr header;
    } head = {{0}};

    name[0] = '\0';
    if (program->object < 0 || !S_ISREG(program->status.st_mode))
        return 0;
    SCOPED int fd = open(fd_link(program->object).path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0 || read(fd, head.text, SCRIPT_HEAD_SIZE) < 0)
        return -EACCES;
    const char *start = head.text + 2 + strspn(head.text + 2, " \t");
    if (memcmp(head.text, ELFMAG, SELFMAG) == 0)
        read_loader(fd, &head.header, name);
    else if (script_has_shebang(head.text, 2))
        *(char *)mempcpy(name, start, strcspn(start, " \t\n")) = '\0';
    return 0;
}

int interpreters_check(struct request *request, const struct location *program)
{
    enum {
        LONGEST_CHAIN = 7
    };
    struct target target = {.directory = AT_FDCWD, .follows = true};
    struct location location;
    int error = read_interpreter(program, target.text);

    for (int depth = 0; error == 0 && target.text[0] != '\0' && depth < LONGEST_CHAIN; depth++) {
        lookup(request, &target, &location);
        const struct rights rights = rights_at(request, &target, &location);
        error = location.object < 0 ? -location.error : rights_allow(request->plan, &rights, LETTER_X);
        if (error == 0)
            error = read_interpreter(&location, target.text);
        location_release(&location);
    }
    return error;
}
