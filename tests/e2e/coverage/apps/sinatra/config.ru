require_relative 'app' # ran
run Till
