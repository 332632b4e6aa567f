<?php

function total(int $count): int
{
    return 3 * $count; // ran
}

function refund(int $count): int
{
    $amount = total($count); // missed
    return -$amount; // missed
}
