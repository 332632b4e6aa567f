/* Reports the failed assert() calls of an unchanged program:
 *
 *     cc -shared -fPIC -O2 -pthread -o libstumble.so preload.c -ldl
 *     SENTRY_DSN=... LD_PRELOAD=$PWD/libstumble.so ./program
 *
 * __assert_fail is declared never to return, so the compiler has left no code after its call. The program
 * therefore aborts as it always did, once the report is sent.
 */
#define _GNU_SOURCE
#include "stumble.h"

#include <dlfcn.h>

typedef void assert_fail(const char *, const char *, unsigned, const char *);

/* C++ gives a whole signature, such as `int shop::total(int)`. A log's reader keeps only the name, too. */
static void name_in(const char *signature, char *name, size_t room) {
    const char *end = signature + strcspn(signature, "("), *start = end;
    while (start > signature && !strchr(" *&", start[-1])) start--;
    snprintf(name, room, "%.*s", (int)(end - start), start);
}

__attribute__((noreturn)) void __assert_fail(const char *condition, const char *file, unsigned line, const char *function) {
    char name[128];
    name_in(function ? function : "", name, sizeof name);
    stumble_queue(condition, file, line, name);
    stumble_flush();

    assert_fail *original;
    *(void **)&original = dlsym(RTLD_NEXT, "__assert_fail");
    if (original) original(condition, file, line, function);
    abort();
}
