#include "monitor/names/hosts_file.h"

#include <arpa/inet.h>
#include <string.h>

void hosts_read_line(char *line, hosts_visitor *visit, void *context)
{
    static const char blanks[] = " \t\r\n\v\f";
    struct in6_addr address = {.s6_addr = {[10] = 0xff, [11] = 0xff}};
    struct host_name name;
    char *rest;

    line[strcspn(line, "#")] = '\0';
    const char *word = strtok_r(line, blanks, &rest);
    if (word == NULL ||
        (inet_pton(AF_INET, word, &address.s6_addr32[3]) != 1 && inet_pton(AF_INET6, word, &address) != 1))
        return;
    while ((word = strtok_r(NULL, blanks, &rest)) != NULL)
        if (host_name_read(word, strlen(word), &name))
            visit(context, &address, name.text);
}
