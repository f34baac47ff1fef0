variable "stage" {
  type = string
}

output "bucket" {
  value = "shop-${var.stage}"
}
