#include "plan/toolchain/elf.h"

#include "base/fd.h"

#include <elf.h>
#include <string.h>

#if defined(__x86_64__)
#define MACHINE EM_X86_64
#elif defined(__aarch64__)
#define MACHINE EM_AARCH64
#endif

enum {
    MOST_SEGMENTS = 128,
    MOST_DYNAMIC_ENTRIES = 1024,
    LONGEST_STRING = 64 * 1024,
    MOST_NAME_BYTES = 16 << 20
};

struct elf_file {
    int fd;
    uint64_t size;
    size_t segment_count;
    Elf64_Phdr segments[MOST_SEGMENTS];
};

bool elf_has_magic(const void *start, size_t length)
{
    return length >= SELFMAG && memcmp(start, ELFMAG, SELFMAG) == 0;
}

static bool lies_within(const struct elf_file *file, uint64_t offset, uint64_t size)
{
    return (offset <= file->size && size <= file->size - offset) || fail("truncated ELF file");
}

static bool read_part(const struct elf_file *file, uint64_t offset, void *bytes, size_t size)
{
    if (!lies_within(file, offset, size))
        return false;
    return pread(file->fd, bytes, size, (off_t)offset) == (ssize_t)size || fail_errno("cannot read it");
}

/* Most strings are short, but a search path in a Nix-style store can be very long. */
static bool read_string(const struct elf_file *file, uint64_t offset, const char **string)
{
    for (size_t size = 64; size <= LONGEST_STRING; size *= 4) {
        const size_t available = offset < file->size && file->size - offset < size ? file->size - offset : size;
        char *text = arena_alloc(available);
        if (text == NULL || !read_part(file, offset, text, available))
            return false;
        *string = text;
        if (memchr(text, '\0', available) != NULL)
            return true;
    }
    return fail("damaged ELF file: a name has no end");
}

static bool read_headers(struct elf_file *file, struct elf_needs *needs)
{
    Elf64_Ehdr header;

    if (!read_part(file, 0, &header, sizeof header))
        return false;
    if (!elf_has_magic(&header, sizeof header))
        return fail("not an ELF file");
    if (header.e_ident[EI_CLASS] != ELFCLASS64 || header.e_ident[EI_DATA] != ELFDATA2LSB || header.e_machine != MACHINE)
        return fail("ELF file for another architecture than " MACHINE_NAME);
    if (header.e_type != ET_EXEC && header.e_type != ET_DYN)
        return fail("this ELF file is not a program");
    if (header.e_phentsize != sizeof(Elf64_Phdr) || header.e_phnum == 0 || header.e_phnum > MOST_SEGMENTS)
        return fail("damaged ELF file: bad program headers");
    needs->is_shared = header.e_type == ET_DYN;
    file->segment_count = header.e_phnum;
    return read_part(file, header.e_phoff, file->segments, file->segment_count * sizeof(Elf64_Phdr));
}

static bool offset_of_address(const struct elf_file *file, uint64_t address, uint64_t *offset)
{
    for (const Elf64_Phdr *segment = file->segments; segment < file->segments + file->segment_count; segment++) {
        if (segment->p_type == PT_LOAD && address >= segment->p_vaddr &&
            address - segment->p_vaddr < segment->p_filesz) {
            *offset = segment->p_offset + (address - segment->p_vaddr);
            return true;
        }
    }
    return fail("damaged ELF file: its names lie outside it");
}

static bool read_name(const struct elf_file *file, uint64_t strings, const Elf64_Dyn *entry, struct elf_needs *needs)
{
    const struct {
        Elf64_Sxword tag;
        const char **single;
        string_list *list;
    } uses[] = {
        {DT_NEEDED, NULL, &needs->libraries},    {DT_FILTER, NULL, &needs->libraries},
        {DT_AUXILIARY, NULL, &needs->libraries}, {DT_AUDIT, NULL, &needs->auditors},
        {DT_DEPAUDIT, NULL, &needs->auditors},   {DT_RPATH, &needs->rpath, NULL},
        {DT_RUNPATH, &needs->runpath, NULL},
    };
    const char *name;
    uint64_t offset;

    for (size_t i = 0; i < COUNT(uses); i++) {
        if (uses[i].tag != entry->d_tag)
            continue;
        if (!offset_of_address(file, strings + entry->d_un.d_val, &offset) || !read_string(file, offset, &name))
            return false;
        if (uses[i].list != NULL)
            return APPEND(*uses[i].list, name);
        *uses[i].single = name;
    }
    return true;
}

static bool read_dynamic(const struct elf_file *file, const Elf64_Phdr *segment, struct elf_needs *needs)
{
    const size_t stored = segment->p_filesz / sizeof(Elf64_Dyn);
    const size_t most = stored < MOST_DYNAMIC_ENTRIES ? stored : MOST_DYNAMIC_ENTRIES;
    Elf64_Dyn *entries = arena_alloc(most * sizeof *entries);
    uint64_t strings = 0;
    size_t count = 0;

    if (entries == NULL || !read_part(file, segment->p_offset, entries, most * sizeof *entries))
        return false;
    for (; count < most && entries[count].d_tag != DT_NULL; count++) {
        if (entries[count].d_tag == DT_STRTAB)
            strings = entries[count].d_un.d_ptr;
        else if (entries[count].d_tag == DT_STRSZ)
            needs->names_size = entries[count].d_un.d_val;
        else if (entries[count].d_tag == DT_FLAGS_1)
            needs->is_program = entries[count].d_un.d_val & DF_1_PIE;
    }
    if (!offset_of_address(file, strings, &needs->names_offset))
        needs->names_size = 0;
    for (size_t i = 0; i < count; i++)
        if (!read_name(file, strings, &entries[i], needs))
            return false;
    return true;
}

bool elf_read(int fd, struct elf_needs *needs)
{
    struct elf_file file;
    struct stat status;
    const Elf64_Phdr *dynamic = NULL;

    *needs = (struct elf_needs){0};
    if (fstat(fd, &status) != 0)
        return fail_errno("cannot read it");
    file.fd = fd;
    file.size = (uint64_t)status.st_size;
    if (!read_headers(&file, needs))
        return false;
    for (const Elf64_Phdr *segment = file.segments; segment < file.segments + file.segment_count; segment++) {
        if (segment->p_type == PT_LOAD && segment->p_filesz > 0 &&
            !lies_within(&file, segment->p_offset, segment->p_filesz))
            return false;
        if (segment->p_type == PT_INTERP && needs->loader == NULL &&
            !read_string(&file, segment->p_offset, &needs->loader))
            return false;
        if (segment->p_type == PT_DYNAMIC)
            dynamic = segment;
    }
    return dynamic == NULL || read_dynamic(&file, dynamic, needs);
}

/* A linker may store a name as the end of a longer one, so only its end is sure. */
bool elf_names_dlopen(int fd, const struct elf_needs *needs)
{
    const uint64_t size = needs->names_size < MOST_NAME_BYTES ? needs->names_size : MOST_NAME_BYTES;
    char piece[16 * 1024];

    for (uint64_t done = 0; done < size; done += sizeof piece - sizeof "dlmopen") {
        const size_t wanted = size - done < sizeof piece ? size - done : sizeof piece;
        const ssize_t got = pread(fd, piece, wanted, (off_t)(needs->names_offset + done));
        if (got <= 0)
            return false;
        if (memmem(piece, (size_t)got, "dlopen", sizeof "dlopen") != NULL ||
            memmem(piece, (size_t)got, "dlmopen", sizeof "dlmopen") != NULL)
            return true;
    }
    return false;
}
