/* Valid as C and as C++. With -DPLAIN it knows nothing of Stumble. */
#ifdef PLAIN
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#define CHECK assert
#else
#include "stumble.h"
#define CHECK STUMBLE_REQUIRE
#endif

static int take(int stock, int wanted) {
    CHECK(wanted <= stock);
    return stock > wanted ? stock - wanted : 0;
}

static int sell_out(int times) {
    int stock = 1;
    while (times--) stock = take(stock, 2);
    return stock;
}

int main(int count, char **arguments) {
    printf("%d left\n", sell_out(count > 1 ? atoi(arguments[1]) : 1));
    return 0;
}
