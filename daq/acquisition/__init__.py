"""Reading the instruments, with one thread for each bus."""

from config.moved import names_of_former_module

__getattr__ = names_of_former_module(__name__)
