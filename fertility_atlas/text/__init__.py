"""What would an analyst say of a result? Every sentence that is made from one."""
